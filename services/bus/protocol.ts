import type { FaultPlan } from '../../emulator/faults/schedule.js';
import type { HostReport } from '../../emulator/host/host.js';
import type { ClusterStatus } from '../../emulator/run/conductor.js';
import type { Timing } from '../../emulator/run/fidelity.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';

// What agents and a run's leader say to each other. Both ends must be the same release.

/** Subjects hold only ids that Hyperbed made and numbers, never a user's names. */
export const SUBJECTS = {
  heartbeats: 'hyperbed.heartbeats',
  /** Asks every agent for a heartbeat now. */
  rollCall: 'hyperbed.roll-call',
  agent: (agentId: string) => `hyperbed.agent.${agentId}`,
  /** The leader's sign of life, without which agents give a run up. */
  lease: (runId: string) => `hyperbed.run.${runId}.lease`,
  replies: (runId: string) => `hyperbed.run.${runId}.replies`,
  frames: (runId: string, hostIndex: number) => `hyperbed.run.${runId}.frames.${hostIndex}`,
} as const;

export const HEARTBEAT_MS = 400;
/** An agent that is silent for this long is taken for dead. */
export const SILENCE_MS = 2000;
export const LEASE_MS = 6000;

export interface Heartbeat {
  /** New at each start of the process. */
  readonly id: string;
  readonly name: string;
  readonly version: string;
  /** Of its model and plugins. */
  readonly fingerprint: string;
  /** How often its connection has broken or come back. */
  readonly breaks: number;
  /** The run that it serves, and its host there. */
  readonly runId?: string;
  readonly host?: string;
  readonly cpuSeconds: number;
  readonly memoryBytes: number;
  /** Its last word, as it shuts down. */
  readonly leaving?: true;
}

export interface HostStatus extends ClusterStatus {
  /** Null if it has nothing left to do. */
  readonly nextEventNs: number | null;
  /** Frames that it has sent to other hosts or taken from them. */
  readonly framesCrossed: number;
}

/** What one host sent to another during a window: the number of its last batch, and the earliest due time. */
export interface Dispatch {
  readonly hostIndex: number;
  readonly batch: number;
  readonly dueNs: number;
}

export interface HostBooks {
  /** One, unless VMs migrate: see HostGroup. */
  readonly reports: readonly HostReport[];
  readonly timing?: Timing;
  /** Frames were lost between processes. */
  readonly gaps: boolean;
}

/** Each command's arguments and answer. */
export interface Commands {
  assign(args: { plan: RunPlan; hostIndex: number }): HostStatus | 'busy';
  /**
   * Virtual clock: once each sender's batch of that number has come, run the events before `untilNs`. With a `partner`,
   * which has the same order, keep in step with that host on the way, and stop early on sending to any other.
   */
  window(args: {
    untilNs: number;
    awaited: [sender: number, batch: number][];
    partner?: { hostIndex: number; nextNs: number };
  }): HostStatus & { dispatches: Dispatch[] };
  /** Real clock: the agent's own monotonic time, and then the reading of it at which the run begins. */
  clock(args: null): number;
  start(args: { epochMs: number }): null;
  status(args: null): HostStatus;
  amend(args: { faults: readonly FaultPlan[] }): HostStatus;
  end(args: { atNs: number }): null;
  snapshot(args: { atNs: number }): HostBooks;
  close(args: null): HostBooks;
  release(args: null): null;
}

export type CommandName = keyof Commands;
export type ArgsOf<Name extends CommandName> = Parameters<Commands[Name]>[0];
export type AnswerOf<Name extends CommandName> = ReturnType<Commands[Name]>;

export type Request = {
  [Name in CommandName]: {
    readonly runId: string;
    readonly id: number;
    readonly command: Name;
    readonly args: ArgsOf<Name>;
  };
}[CommandName];

export type Reply = { readonly id: number } & (
  | { readonly answer: unknown }
  | { readonly error: string; readonly withdrawn: boolean }
);

/** An agent has given up its host, through no fault of the model. On the real clock the run goes on without it. */
export class Withdrawal extends Error {}

import type { SchedulerTimer } from '../cpu/scheduler.js';
import type { Load, Option, OptionValues } from '../engine/options.js';

/** Ends an effect early. Whatever a fault has not undone is undone when it ends. */
export type Undo = () => void;

/** Frames, by the hosts or VMs at their ends. A host includes its VMs. An end that is left out is all the others. */
export interface Flow {
  readonly from?: readonly string[] | undefined;
  readonly to?: readonly string[] | undefined;
}

export interface SchedulerChoice {
  readonly type: string;
  readonly options: OptionValues;
}

/** What can change about a running VM. */
export interface Tuning {
  readonly weight?: number | undefined;
  readonly capPercent?: number | undefined;
  readonly latencySensitive?: boolean | undefined;
  readonly ackOffload?: 'none' | 'backlog' | 'vsnoop' | undefined;
  readonly sendOffload?: 'none' | 'vflood' | undefined;
}

export interface Neighbour {
  readonly vcpus: number;
  readonly weight: number;
  readonly load: Load;
}

/** Replicas on one datanode: of one file or all, and of one block of each, counted from 0, or all. */
export interface Replicas {
  readonly datanode: string;
  readonly path?: string | undefined;
  readonly block?: number | undefined;
}

/**
 * What a fault can do to one host. A fault starts on every host, and each call does nothing unless its target, or the
 * sender of its frames, is on this one. docs/chaos.md describes the effects.
 */
export interface FaultSite {
  readonly host: string;
  readonly nowNs: number;
  /** Uniform over [0, 1), from the run's seed and the fault's name. Every host draws the same numbers. */
  random(): number;
  /** It fires no more once the fault has ended. */
  timer(fire: () => void): SchedulerTimer;
  netem(flow: Flow, command: string): Undo;
  cut(flow: Flow): Undo;
  limit(flow: Flow, rateBitsPerSecond: number, queueFrames: number): Undo;
  pause(target: string): Undo;
  crash(target: string): Undo;
  addNeighbour(host: string, neighbour: Neighbour): Undo;
  setScheduler(host: string, scheduler: SchedulerChoice): Undo;
  tune(vm: string, tuning: Tuning): Undo;
  slowDisk(host: string, rateBitsPerSecond: number, latencyNs: number): Undo;
  corrupt(replicas: Replicas, offsetBytes: number): Undo;
  crashVread(host: string): Undo;
}

/** The kinds of option that only a fault has, with the value of each. */
interface FaultValues {
  host: string;
  vm: string;
  /** A host or a VM. */
  target: string;
  /** One target or a list of them. */
  targets: readonly string[];
  /** Two or more, each of them a target or a list. */
  groups: readonly (readonly string[])[];
  netem: string;
  scheduler: SchedulerChoice;
}

export type FaultOption =
  Option | { readonly kind: keyof FaultValues; readonly optional?: boolean; readonly description?: string };

export type FaultOptions = Readonly<Record<string, FaultOption>>;

export type FaultOptionValues<Specs extends FaultOptions = FaultOptions> = {
  readonly [Key in keyof Specs]: ValueOf<Specs[Key]> | (Specs[Key] extends { optional: true } ? undefined : never);
};

type ValueOf<Spec extends FaultOption> = Spec extends Option
  ? OptionValues<{ value: Spec }>['value']
  : Spec extends { kind: keyof FaultValues }
    ? FaultValues[Spec['kind']]
    : never;

/** What a fault's own check may ask. The names in its options are known to exist by then. */
export interface FaultScene {
  /** Of a host, or of a VM's host. */
  platformOf(target: string): 'bare' | 'xen' | 'kvm';
  /** How many the scenario's files have at the start. */
  count(replicas: Replicas): number;
  readonly hdfs:
    | { readonly datanodes: readonly string[]; readonly paths: readonly string[]; readonly vread: boolean }
    | undefined;
  /** An empty key stands for the fault as a whole. */
  refuse(key: string, message: string): void;
}

/** A kind of fault. */
export interface FaultDefinition<Specs extends FaultOptions = FaultOptions> {
  /** Its name in a scenario. */
  readonly type: string;
  readonly description?: string;
  readonly options: Specs;
  /** Its `for` where none is given, as in `'5s'`. Default: until it is cleared. */
  readonly lasts?: string;
  check?(options: FaultOptionValues<Specs>, scene: FaultScene): void;
  start(site: FaultSite, options: FaultOptionValues<Specs>): void;
}

/** Returns its argument, with the type of `options` worked out. */
export function defineFault<const Specs extends FaultOptions>(
  definition: FaultDefinition<Specs>,
): FaultDefinition<Specs> {
  return definition;
}

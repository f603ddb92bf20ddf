import { randomBytes } from 'node:crypto';
import type { Subscription } from 'nats';
import type { Logger } from 'pino';
import type { Registry } from '../../emulator/host/registry.js';
import { Topology } from '../../emulator/net/topology.js';
import type { Bus } from '../bus/bus.js';
import {
  type AnswerOf,
  type ArgsOf,
  HEARTBEAT_MS,
  type Heartbeat,
  LEASE_MS,
  type Request,
  SUBJECTS,
  Withdrawal,
} from '../bus/protocol.js';
import { linuxGuestsOf } from '../runner/linux-guests.js';
import type { Folders } from '../runner/placement.js';
import { messageOf } from '../system/failure.js';
import { VERSION } from '../system/package.js';
import { RealSession } from './real-session.js';
import type { Session } from './session.js';
import { VirtualSession } from './virtual-session.js';
import { warmUpFor } from './warm-up.js';

export interface AgentSettings {
  readonly name: string;
  readonly registry: Registry;
  readonly fingerprint: string;
  readonly folders: Folders;
  /** It ends with its leader's process, so it needs no lease and survives a Ctrl-Z of the leader. */
  readonly tethered: boolean;
}

/** A process that offers to run one host at a time, for any leader on its bus. */
export class Agent {
  private readonly id = randomBytes(8).toString('hex');
  private readonly ticker: NodeJS.Timeout;
  private session: Session | undefined = undefined;
  private lease: Subscription | undefined = undefined;
  /** Counted in heartbeats, not read off the clock, so that this process's own stall does not end a run. */
  private beatsWithoutLease = 0;

  constructor(
    private readonly bus: Bus,
    private readonly settings: AgentSettings,
    private readonly log: Logger,
  ) {
    bus.onError = (error) => log.warn(`ignored a message: ${messageOf(error)}`);
    bus.subscribe<Request>(SUBJECTS.agent(this.id), (request) => void this.serve(request).catch(bus.onError));
    bus.subscribeBytes(SUBJECTS.rollCall, () => this.beat());
    this.ticker = setInterval(() => this.tick(), HEARTBEAT_MS);
    this.beat();
    log.info(`waiting for a host on NATS at ${bus.where}`);
  }

  async stop(): Promise<void> {
    clearInterval(this.ticker);
    this.session?.release();
    this.beat({ leaving: true });
    await this.session?.dismantle();
  }

  private tick(): void {
    if (
      this.session &&
      !this.settings.tethered &&
      this.bus.connected &&
      ++this.beatsWithoutLease > LEASE_MS / HEARTBEAT_MS
    ) {
      this.log.warn("the run's controller has gone silent");
      void this.release();
    }
    this.beat();
  }

  private beat(extra: Partial<Heartbeat> = {}): void {
    const { id, bus, session } = this;
    const { name, fingerprint } = this.settings;
    const { user, system } = process.cpuUsage();
    const load = { cpuSeconds: (user + system) / 1e6, memoryBytes: process.memoryUsage.rss() };
    const serving = session && { runId: session.runId, host: session.hostName };
    bus.publish(SUBJECTS.heartbeats, {
      id,
      name,
      version: VERSION,
      fingerprint,
      breaks: bus.breaks,
      ...serving,
      ...load,
      ...extra,
    } satisfies Heartbeat);
  }

  private async serve(request: Request): Promise<void> {
    const subject = SUBJECTS.replies(request.runId);
    try {
      this.bus.publish(subject, { id: request.id, answer: await this.answer(request) });
    } catch (error) {
      this.log.error(`${request.command} failed: ${messageOf(error)}`);
      this.bus.publish(subject, { id: request.id, error: messageOf(error), withdrawn: error instanceof Withdrawal });
    }
  }

  private answer(request: Request): unknown {
    if (request.command === 'assign') return this.assign(request.runId, request.args);
    const session = this.session?.runId === request.runId ? this.session : undefined;
    if (request.command === 'release') return session ? this.release() : null;
    if (!session)
      throw new Withdrawal(`it gave up the run after ${LEASE_MS / 1000} s without a word from the controller`);
    return session.handle(request);
  }

  private async assign(runId: string, { plan, hostIndex }: ArgsOf<'assign'>): Promise<AnswerOf<'assign'>> {
    const { bus } = this;
    const { registry, folders } = this.settings;
    // A report is one message, and JSON may take six bytes for a character.
    const use = folders.linux && { outputCharacters: bus.maxPayloadBytes / 8, modest: true };
    const own = new Topology(plan.network, plan.hosts).hosts.slice(hostIndex, hostIndex + 1);
    const linux = await linuxGuestsOf(plan, own, use);
    if (this.session) return 'busy';
    const assignment = { bus, registry, runId, plan, hostIndex, folders, linux };
    const session = plan.realClock ? new RealSession(assignment, plan.realClock) : new VirtualSession(assignment);
    this.session = session;
    this.beatsWithoutLease = 0;
    this.lease = bus.subscribeBytes(SUBJECTS.lease(runId), () => {
      this.beatsWithoutLease = 0;
    });
    this.log.info({ scenario: plan.scenario, variant: plan.variant }, `running host ${session.hostName}`);
    this.beat();
    await session.prepare();
    if (plan.realClock) await warmUpFor(plan);
    return session.status;
  }

  private async release(): Promise<null> {
    const { session } = this;
    this.log.info(`done with host ${session?.hostName}`);
    session?.release();
    this.lease?.unsubscribe();
    this.session = undefined;
    this.beat();
    await session?.dismantle().catch((error) => this.log.warn(messageOf(error)));
    return null;
  }
}

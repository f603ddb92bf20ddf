import { MICROSECOND, MILLISECOND } from '../../emulator/engine/time.js';
import type { LinuxGuest } from '../../emulator/guest/linux/linux-guest.js';
import type { Census, Processes } from '../../emulator/guest/linux/processes.js';
import type { Cgroup } from './cgroup.js';
import { ThreadCensus } from './thread-census.js';

/** The time between two looks at the threads starts at the first after any news, and doubles up to the second. */
const SHORTEST_INTERVAL_NS = 250 * MICROSECOND;
const LONGEST_INTERVAL_NS = MILLISECOND;
/** Looking at very many threads may take this share of the time, and no more. */
const MOST_BUSY_SHARE = 0.1;
/** Of the latest look in the average cost. A look during which this process lost its core must not count for much. */
const COST_WEIGHT = 1 / 16;

/** Ties a VM's real processes to its modelled vCPUs: their freezer follows the vCPUs, and their threads wake them. */
export class Gate {
  /** A command has been started. Until then there is nothing to freeze or to look at. */
  occupied = false;
  private readonly census: ThreadCensus;
  private lookedNs = 0;
  private intervalNs = LONGEST_INTERVAL_NS;
  private costNs = 0;
  /** The model has yet to hear that the processes are frozen. */
  private justFrozen = false;
  /** A stream's reader is always runnable just after its frames, and seldom just before, so looks take turns. */
  private looksEarly = false;

  constructor(
    private readonly guest: LinuxGuest,
    private readonly processes: Processes,
    private readonly cgroup: Cgroup,
  ) {
    this.census = new ThreadCensus(cgroup);
  }

  /** When the next look is due. */
  get dutyNs(): number {
    if (!this.occupied) return Infinity;
    if (this.cgroup.frozen && (!this.processes.owing || this.guest.power !== 'on')) return Infinity;
    return this.lookedNs + Math.max(this.intervalNs, this.costNs / MOST_BUSY_SHARE);
  }

  /** Call before frames are handed to the kernel. */
  follow(nowNs: number): void {
    const { power } = this.guest;
    const frozen = this.occupied && (power === 'on' ? !this.processes.mayRun : power === 'paused');
    this.justFrozen ||= frozen && !this.cgroup.frozen;
    this.cgroup.freeze(frozen);
    if (this.looksEarly && !this.processes.held) this.look(nowNs);
  }

  /** Call after that. */
  observe(nowNs: number): void {
    if (this.processes.held) this.intervalNs = SHORTEST_INTERVAL_NS;
    if (this.occupied) this.look(nowNs);
    else if (this.processes.held) this.tell({ cores: 0, usedNs: 0, waitedNs: 0 });
  }

  close(): void {
    this.census.close();
  }

  private look(nowNs: number): void {
    if (nowNs < this.dutyNs && !this.justFrozen) return;
    this.looksEarly = !this.looksEarly;
    this.justFrozen = false;
    this.lookedNs = nowNs;
    if (this.cgroup.frozen) {
      this.intervalNs = SHORTEST_INTERVAL_NS;
      this.tell(undefined);
      return;
    }
    const startedMs = performance.now();
    this.tell(this.census.take());
    const costNs = Math.min((performance.now() - startedMs) * MILLISECOND, 2 * this.costNs + 50 * MICROSECOND);
    this.costNs += COST_WEIGHT * (costNs - this.costNs);
    this.intervalNs = Math.min(2 * this.intervalNs, LONGEST_INTERVAL_NS);
  }

  private tell(census: Census | undefined): void {
    this.guest.later(() => this.processes.observe(census));
  }
}

import { Histogram } from '../../engine/histogram.js';
import { rounded } from '../../engine/json.js';
import { SECOND } from '../../engine/time.js';
import type { Thread } from '../../guest/thread.js';
import type { WorkloadFigures } from '../figures.js';
import { readRecord, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';
import {
  HEADER_BYTES,
  OPERATION_NAMES,
  OPERATIONS,
  type OperationName,
  RESOURCE_NAMES,
  RESOURCES,
  type Resource,
  type ResourceName,
  STATIC_FILES,
  UNCACHED_SHARE,
} from './site.js';

/** Faban cuts its negative exponential off at five times the mean. */
const LONGEST_CYCLES = 5;
/** Steps that a user takes on paper before it starts, so that a short run has the mix of a long one. */
const SETTLING_STEPS = 20;

interface DriverOptions {
  readonly web: string;
  readonly users: number;
  readonly cycle: number;
  readonly ramp: number;
}

/** Faban: each user starts an operation a random time after the start of its last, or at once if that took longer. */
export function driveUsers(guest: Guest, { web, users, cycle, ramp }: DriverOptions): () => WorkloadFigures['olio'] {
  const steadyNs = guest.nowNs + ramp;
  const times = new Histogram();
  const mix = Object.fromEntries(OPERATION_NAMES.map((name) => [name, 0])) as Record<OperationName, number>;
  let failed = 0;

  const cycleNs = (): number => cycle * Math.min(LONGEST_CYCLES, -Math.log(1 - guest.random()));
  const startUser = (): void => {
    const thread = guest.thread();
    const session = new Session(() => guest.random());
    const operate = (): void => {
      if (guest.endedNs !== undefined) return;
      const startNs = guest.nowNs;
      const { name, requests } = session.next();
      fetchAll(guest, thread, web, requests, (served) => {
        if (guest.endedNs === undefined) guest.tally.sent(startNs);
        if (guest.endedNs === undefined && served) {
          guest.tally.received(startNs);
          guest.tally.latency(startNs);
        }
        if (guest.endedNs === undefined && guest.nowNs >= steadyNs) count(name, served, guest.nowNs - startNs);
        thread.sleepUntil(startNs + cycleNs(), operate);
      });
    };
    for (let step = 0; step < SETTLING_STEPS; step++) session.next();
    thread.sleepUntil(guest.nowNs + cycleNs(), operate);
  };
  const count = (name: OperationName, served: boolean, elapsedNs: number): void => {
    if (!served) return void failed++;
    mix[name]++;
    times.record(elapsedNs);
  };
  for (let user = 0; user < users; user++) startUser();

  return () => {
    const elapsedNs = (guest.endedNs ?? guest.nowNs) - steadyNs;
    return {
      operations: times.count,
      operationsPerSecond: elapsedNs > 0 ? rounded((times.count * SECOND) / elapsedNs, 3) : null,
      responseMs: times.distributionMs(),
      failed,
      mix: { ...mix },
    };
  };
}

/** One user's way through the site, and its browser's cache. */
class Session {
  private name: OperationName = 'homePage';
  private lacksStatics = false;

  constructor(private readonly random: () => number) {}

  next(): { name: OperationName; requests: readonly ResourceName[] } {
    let left = 100 * this.random();
    const index = OPERATIONS[this.name].next.findIndex((percent) => {
      left -= percent;
      return left < 0;
    });
    const name = OPERATION_NAMES[index] as OperationName;
    this.name = name;
    const { requests } = OPERATIONS[name];
    // These two log the last user out, and so begin a new session.
    if (name === 'login' || name === 'addPerson') this.lacksStatics = this.random() < UNCACHED_SHARE;
    if (name === 'login' || !this.lacksStatics) return { name, requests };
    this.lacksStatics = false;
    return { name, requests: [...requests, ...Array(STATIC_FILES).fill('static')] };
  }
}

/** One request after the other, over a connection that is kept alive for this operation. */
function fetchAll(
  guest: Guest,
  thread: Thread,
  web: string,
  requests: readonly ResourceName[],
  then: (served: boolean) => void,
): void {
  const fetch = (index: number): void => {
    const name = requests[index];
    if (name === undefined) return socket.end(thread, () => then(true));
    const { uploadsBytes = [] }: Resource = RESOURCES[name];
    const sizeBytes = uploadsBytes.reduce((sum, bytes) => sum + bytes, HEADER_BYTES);
    writeRecord(socket, thread, { sizeBytes, kind: RESOURCE_NAMES.indexOf(name), first: 0, second: 0 }, () =>
      readRecord(socket, thread, (response) => (response ? fetch(index + 1) : socket.abort(thread, () => then(false)))),
    );
  };
  const socket = guest.connect(thread, web, () => fetch(0));
  socket.noDelay = true;
}

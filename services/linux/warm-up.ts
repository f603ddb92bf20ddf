import { EmbeddedCluster } from '../../emulator/run/embedded.js';
import type { RealClock, RunPlan } from '../../emulator/scenario/compile.js';
import { compiledOf, parseScenario } from '../runner/scenario.js';
import { WallClock } from '../runner/wall-clock.js';
import type { Machines } from './machines.js';

/** Each protocol, in both directions, between two guests that are made for the purpose. */
const EXERCISE = {
  clock: 'real',
  // It starts late enough for times to have outgrown V8's small integers.
  warmup: '3s',
  duration: '400ms',
  hosts: { bare: { guest: 'linux' }, xen: { vms: { vm: { guest: 'linux' }, busy: { load: '100%' } }, cores: 2 } },
  workloads: {
    tcpIn: { type: 'tcp', from: 'bare', to: 'vm' },
    tcpOut: { type: 'tcp', from: 'vm', to: 'bare', rate: '50mbit' },
    udp: { type: 'udp', from: 'bare', to: 'vm', rate: '5mbit' },
    ping: { type: 'ping', from: 'bare', to: 'vm', interval: '500us' },
  },
};

let warm = false;

/**
 * Has V8 compile the way from one TAP device to another before real programs depend on it. Cold, it is too slow for
 * a fast stream, and a real kernel would take the delay for the network's.
 */
export async function warmUp(machinesFor: (plan: RunPlan) => Machines): Promise<void> {
  if (warm) return;
  warm = true;
  const { plans, registry } = compiledOf(parseScenario(EXERCISE));
  const plan = plans[0] as RunPlan;
  const machines = machinesFor(plan);
  try {
    const cluster = new EmbeddedCluster(plan, registry, () => ({ linux: machines.attach }));
    await machines.boot(undefined);
    const clock = new WallClock(plan.realClock as RealClock, performance.now() - plan.warmupNs / 1e6);
    await machines.pace(cluster, clock, plan.warmupNs + plan.durationNs);
  } finally {
    await machines.release();
  }
}

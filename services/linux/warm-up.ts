import { execute } from '../runner/execute.js';
import { embedded } from '../runner/placement.js';
import { parseScenario } from '../runner/scenario.js';

/** Each protocol, in both directions, between two guests that are made for the purpose. */
const EXERCISE = {
  clock: 'real',
  duration: '300ms',
  hosts: { bare: { guest: 'linux' }, xen: { vms: { vm: { guest: 'linux' } } } },
  workloads: {
    tcpIn: { type: 'tcp', from: 'bare', to: 'vm', rate: '200mbit' },
    tcpOut: { type: 'tcp', from: 'vm', to: 'bare', rate: '50mbit' },
    udp: { type: 'udp', from: 'bare', to: 'vm', rate: '5mbit' },
    ping: { type: 'ping', from: 'bare', to: 'vm', interval: '2ms' },
  },
};

let warm = false;

/**
 * Has V8 compile the way from one TAP device to another before real programs depend on it. Cold, it is too slow for
 * a fast stream, and a real kernel would take the delay for the network's.
 */
export async function warmUp(signal: AbortSignal | undefined): Promise<void> {
  if (warm) return;
  warm = true;
  await execute(parseScenario(EXERCISE), embedded({ linux: {} }), { ...(signal && { signal }) });
}

import { readFileSync } from 'node:fs';
import { parseScenario, run } from 'hyperbed';
import * as assert from 'uvu/assert';
import { shippedNames, shippedPath } from '#services/runner/scenario-file';

export function near(actual, expected, tolerance, what = 'value') {
  const close = typeof actual === 'number' && Math.abs(actual - expected) <= tolerance;
  assert.ok(close, `${what} is ${actual}, not within ${tolerance} of ${expected}`);
}

/** The result of a scenario that has one variant. */
export async function runOne(scenario, options) {
  return (await run(parseScenario(scenario, options))).runs[0];
}

/** The shipped scenarios without Linux guests, which need root and never repeat exactly. */
export function modelledNames() {
  return shippedNames().filter((name) => !readFileSync(shippedPath(name), 'utf8').includes('guest: linux'));
}

/** A bare client and a host of VMs, with one workload from the client to the VM `web`. */
export function hosted(xen, workload, rest = {}) {
  const workloads = workload ? { probe: { from: 'client', to: 'web', ...workload } } : {};
  return { duration: '30s', warmup: '1s', hosts: { client: {}, xen }, workloads, ...rest };
}

/** Two bare hosts, with `netem` from a to b and no delay back, and one workload from a to b. */
export function across(netem, workload, rest = {}) {
  return {
    duration: '10s',
    network: { netem: 'delay 0', links: [{ from: 'a', to: 'b', netem }] },
    hosts: { a: {}, b: {} },
    workloads: { probe: { from: 'a', to: 'b', ...workload } },
    ...rest,
  };
}

export const BUSY = { load: '100%' };

/** `web` and enough busy neighbours to make `count` VMs. */
export function crowd(count, web = BUSY) {
  return { web, noisy: { count: count - 1, ...BUSY } };
}

export function dropsOf({ drops }) {
  return Object.fromEntries(drops.map(({ at, place, cause, frames }) => [`${at} ${place} ${cause}`, frames]));
}

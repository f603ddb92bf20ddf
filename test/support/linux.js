import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseScenario, run } from 'hyperbed';
import * as assert from 'uvu/assert';
import { hierarchies } from '#services/linux/cgroup';
import { REQUIREMENTS } from '#services/linux/requirements';
import { testIf, which } from './needs.js';

const checks = await Promise.allSettled(Object.values(REQUIREMENTS).map((check) => check()));
export const HAS_LINUX =
  checks.every(({ status }) => status === 'fulfilled') && ['ping', 'iperf3', 'pgrep'].every(which);

export const linuxTest = testIf(
  HAS_LINUX,
  'as root, apt-get install iproute2 iputils-ping iperf3 procps, and see "hyperbed doctor"',
);

export const LINUX = { guest: 'linux' };

export function command(vm, line, rest = {}) {
  return { type: 'command', vm, run: line, ...rest };
}

/** A command that runs some JavaScript. */
export function script(vm, source, rest = {}) {
  return command(vm, [process.execPath, '-e', source], rest);
}

/** The one run of a scenario on the real clock, whose books must balance. */
export async function runReal(scenario, { plugins, ...options } = {}) {
  const { error, runs } = await run(
    parseScenario({ clock: 'real', duration: '60s', ...scenario }, { plugins }),
    options,
  );
  assert.is(error, undefined);
  assert.is(runs[0].frames.inFlight, 0);
  return runs[0];
}

/** The folder of the guest's cgroup that a process is in. */
export function cgroupOf(pid) {
  const name = /hyperbed-[\w-]+$/m.exec(readFileSync(`/proc/${pid}/cgroup`, 'utf8'))[0];
  return hierarchies()
    .map(({ root }) => join(root, name))
    .find((path) => existsSync(path));
}

/** False for a zombie too, which nobody may be there to reap. */
export function isAlive(pid) {
  return /^[^Z]/.test(spawnSync('ps', ['-o', 'state=', '-p', String(pid)], { encoding: 'utf8' }).stdout);
}

export function childrenOf(pid) {
  const { stdout } = spawnSync('pgrep', ['-P', String(pid)], { encoding: 'utf8' });
  return stdout.split('\n').filter(Boolean).map(Number);
}

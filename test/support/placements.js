import { readFileSync } from 'node:fs';
import { loadScenario, run } from 'hyperbed';
import * as assert from 'uvu/assert';
import { parse } from 'yaml';
import { compiledOf } from '#services/runner/scenario';
import { shippedPath } from '#services/runner/scenario-file';
import { MAIN, started } from './cli.js';
import { which } from './needs.js';
import { modelledNames } from './scenarios.js';

/** About how many frames of each variant cross between processes, where every window costs a round trip. */
const FRAMES = 1500;
/** Two blocks, the second of which ends within a chunk. */
const HDFS_FILE = '200001B';

async function shortDuration(name, set) {
  const busiest = Math.max(...(await run(await loadScenario(name, { set }))).runs.map(({ frames }) => frames.sent));
  return `${Math.max(150, Math.min(2000, Math.round((1000 * FRAMES) / Math.max(1, busiest))))}ms`;
}

/** Every shipped scenario, with jitter and loss on its links, cut short enough to run across processes. */
export async function* roughenedScenarios() {
  for (const name of modelledNames()) {
    const set = { 'network.netem': 'delay 300us 200us loss 1%', warmup: '100ms', duration: '1s', expect: [] };
    const {
      workloads = {},
      hdfs,
      faults = [],
      migrations = [],
      variants,
    } = parse(readFileSync(shippedPath(name), 'utf8'));
    for (const [workload, { type, start }] of Object.entries(workloads)) {
      // A workload may start late, and must still do so within the run.
      if (start) set[`workloads.${workload}.start`] = '10ms';
      if (type === 'hdfs-write') set[`workloads.${workload}.size`] = HDFS_FILE;
    }
    for (const [index, fault] of faults.entries()) {
      set[`faults.${index}.at`] = hdfs ? '1ms' : '30ms';
      if (fault.for) set[`faults.${index}.for`] = '60ms';
    }
    for (const [index, { vms }] of migrations.entries()) {
      set[`migrations.${index}.at`] = '40ms';
      for (const vm of Object.keys(vms)) set[`migrations.${index}.vms.${vm}.memory`] = '16KiB';
      // The other variants differ only in their order.
      set.variants = Object.fromEntries(Object.entries(variants).slice(0, 1));
    }
    if (hdfs?.timeout) set['hdfs.timeout'] = '500ms';
    const payload = which('debugfs') ? 'real' : 'synthetic';
    if (hdfs) Object.assign(set, { 'hdfs.blockSize': '128KiB', 'hdfs.capacity': '16MiB', 'hdfs.payload': payload });
    if (hdfs?.migrations) set['hdfs.migrations.0.memory'] = '16KiB';
    for (const path of Object.keys(hdfs?.files ?? {})) set[`hdfs.files.${path}.size`] = HDFS_FILE;
    set.duration = hdfs ? '10s' : await shortDuration(name, set);
    const scenario = await loadScenario(name, { set });
    const embedded = JSON.parse(JSON.stringify(await run(scenario)));
    // A transfer that was cut short would have no hash to compare.
    for (const each of hdfs ? embedded.runs : [])
      for (const figures of Object.values(each.workloads)) assert.ok(figures.completed, `${name} ${each.variant}`);
    yield {
      name,
      hosts: Math.max(...compiledOf(scenario).plans.map((plan) => plan.hosts.length)),
      args: [name, ...Object.entries(set).flatMap(([path, value]) => ['--set', `${path}=${JSON.stringify(value)}`])],
      embedded,
    };
  }
}

/** `hyperbed run --json`, without blocking the test's own servers and timers. */
export async function runOn(cluster, args, env = {}) {
  const running = started(process.execPath, [MAIN, 'run', ...args, '--json', '--cluster', cluster], {
    env: { ...process.env, ...env },
  });
  assert.is(await running.ended, 0, running.stderr);
  return JSON.parse(running.stdout);
}

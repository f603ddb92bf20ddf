import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT, saved, scratch } from '../support/cli.js';
import { timedRun } from './measure.js';

const SECONDS = 20;
const NS3_MODULES = ['core', 'network', 'internet', 'point-to-point', 'applications'];

/** Builds the same flow for Debian's ns-3, and times one whole process. */
function ns3() {
  const program = join(scratch(), 'tcp-flow');
  const libraries = NS3_MODULES.map((name) => `-lns3-${name}`);
  const source = join(ROOT, 'test/bench/tcp-flow.cc');
  if (spawnSync('g++', ['-O2', '-std=c++17', source, '-o', program, ...libraries]).status !== 0) return undefined;
  const startedMs = performance.now();
  const { status, stdout, stderr } = spawnSync(program, [String(SECONDS)], { encoding: 'utf8' });
  if (status !== 0) throw new Error(`ns-3 failed: ${stderr}`);
  return { seconds: (performance.now() - startedMs) / 1000, mbit: (Number(stdout) * 8) / SECONDS / 1e6 };
}

export default function* tcp() {
  const scenario = {
    duration: `${SECONDS}s`,
    hosts: { a: {}, b: {} },
    workloads: { bulk: { type: 'tcp', from: 'a', to: 'b' } },
  };
  const { seconds, peakMB, runs } = timedRun([saved('tcp-flow.json', JSON.stringify(scenario))]);
  const [{ workloads, frames }] = runs;
  yield {
    what: `one TCP flow between bare hosts, ${SECONDS} s at ${workloads.bulk.throughputMbit.toFixed(0)} Mbit/s, ${frames.sent} frames`,
    figure: `${seconds.toFixed(2)} s, ${peakMB.toFixed(0)} MB`,
    target: 'under 200 MB',
    met: peakMB < 200,
  };
  const peer = ns3();
  if (peer === undefined) {
    yield { what: 'the same in ns-3', figure: 'not run. To enable: apt-get install g++ libns3-dev libgsl-dev' };
    return;
  }
  yield {
    what: `the same in ns-3, at ${peer.mbit.toFixed(0)} Mbit/s`,
    figure: `${peer.seconds.toFixed(1)} s, which is ${(peer.seconds / seconds).toFixed(1)} times as long`,
    target: '20',
    met: peer.seconds / seconds >= 20,
  };
}

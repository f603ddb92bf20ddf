// One random schedule of faults over TCP with real bytes and HDFS with real images, and what must hold after it.

import { readdirSync } from 'node:fs';
import { parseScenario, run } from 'hyperbed';
import * as assert from 'uvu/assert';
import { scratch } from './cli.js';
import { KIB, kvm, reading, seeded, sha256, writing } from './hdfs.js';
import { exchanging } from './transfers.js';

const FILE_BYTES = 600 * KIB + 1;
const STREAM_BYTES = 300_000;
const READS = [{}, { read: 'vread' }, { read: 'vread', transport: 'tcp' }, { read: 'vpipe' }];
const OFFLOADS = [{}, { ackOffload: 'vsnoop' }, { sendOffload: 'vflood' }, { ackOffload: 'backlog' }];
/** Long after the last fault, and after the longest timeout that it can have begun. */
const CALM = '400s';

export function soakScenario(seed) {
  const pick = (choices, digit) => choices[Math.floor(seed / 4 ** digit) % choices.length];
  const exchange = { type: 'exchange', size: `${STREAM_BYTES}B`, back: `${STREAM_BYTES}B`, stall: '40ms' };
  return {
    seed,
    duration: '402s',
    network: { rate: '100mbit', netem: 'delay 1ms' },
    hosts: {
      xen: { scheduler: pick(['credit', 'vslicer', 'vturbo', 'credit2'], 2), vms: { web: pick(OFFLOADS, 1), db: {} } },
      kvm1: kvm({ client: {}, dn1: {} }, { cores: 2 }),
      kvm2: kvm({ dn2: {} }, { cores: 2 }),
    },
    hdfs: {
      namenode: 'client',
      datanodes: ['dn1', 'dn2'],
      replication: 2,
      blockSize: '256KiB',
      capacity: '16MiB',
      timeout: '300ms',
      heartbeat: '20s',
      files: { '/f': { size: `${FILE_BYTES}B` } },
      ...pick(READS, 0),
    },
    workloads: {
      far: { ...exchange, from: 'client', to: 'web' },
      near: { ...exchange, from: 'web', to: 'db' },
      read: reading('/f', { vm: 'db', request: '64KiB', rate: '8mbit' }),
      local: reading('/f', { request: '64KiB', rate: '8mbit' }),
      write: writing('/w', '200KiB', { start: '200ms' }),
      again: reading('/f', { start: CALM }),
      probe: { type: 'ping', from: 'dn2', to: 'web', start: CALM, count: 5 },
    },
    faults: [{ type: 'random', for: '1s', every: '60ms', lasting: '150ms', atOnce: 4 }],
  };
}

/** Returns how many faults the schedule had, and how many transfers they made fail. */
export async function soak(seed) {
  process.env.TMPDIR = scratch();
  try {
    const result = await run(parseScenario(soakScenario(seed), { plugins: [{ workloads: [exchanging] }] }));
    assert.is(result.error, undefined);
    return check(result.runs[0], seed);
  } catch (error) {
    throw new Error(`seed ${seed}: ${error.message}\n${error.details ?? ''}`, { cause: error });
  }
}

function check({ workloads, faults = [], frames, vms }, seed) {
  const { far, near, read, local, write, again, probe } = workloads;
  const crashed = faults.filter(({ type }) => type === 'crash' || type === 'restart').map(({ fault }) => fault.target);
  let failed = 0;
  for (const [ends, victims] of [
    [far, ['client', 'kvm1', 'web', 'xen']],
    [near, ['web', 'db', 'xen']],
  ]) {
    const whole = Object.values(ends).every((end) => end.read === STREAM_BYTES && end.ended);
    assert.equal([ends.from.wrong, ends.to.wrong], [0, 0], 'a wrong byte in TCP');
    assert.ok(whole || victims.some((name) => crashed.includes(name)), `TCP hung: ${JSON.stringify(ends)}`);
    failed += whole ? 0 : 1;
  }
  for (const [job, path, sizeBytes] of [
    [read, '/f', FILE_BYTES],
    [local, '/f', FILE_BYTES],
    [write, '/w', 200 * KIB],
    [again, '/f', FILE_BYTES],
  ]) {
    assert.ok(job.completed || job.error, `HDFS hung: ${JSON.stringify(job)}`);
    assert.is(job.sha256, job.completed ? sha256(seeded(path, sizeBytes, seed)) : null, 'a wrong byte in HDFS');
    failed += job.completed ? 0 : 1;
  }
  // Nothing of a fault is left: no stage on the path, no stopped VM or daemon, no neighbour, no frame and no file.
  assert.equal([probe.received, probe.rttMs.max < 2.5], [5, true], `the path: ${JSON.stringify(probe)}`);
  assert.equal([again.error, again.fallbacks], [null, 0], 'the last read');
  assert.ok(vms.web.stealPercent < 1);
  assert.is(frames.inFlight, 0, 'frames in flight');
  assert.equal(readdirSync(process.env.TMPDIR), []);
  return { faults: faults.length, failed };
}

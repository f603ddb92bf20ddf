import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { across, crowd, hosted, near, runOne } from '../../support/scenarios.js';

/** Between two bare hosts, 10 ms apart each way. */
const apart = async (workload, rest = {}) =>
  (await runOne(across('', workload, { network: { netem: 'delay 10ms' }, ...rest }))).workloads.probe;

test('a page takes a round trip to connect, one to ask, and one more if it outgrows the first window', async () => {
  const page = { type: 'http', rate: 50, cycles: 0 };
  const quick = await apart(page, { duration: '2s' });
  near(quick.connectMs.mean, 20, 0.1);
  near(quick.responseMs.mean, 20, 0.1);
  near(quick.connectionMs.mean, 40, 0.2);
  // The last two are still under way at the end.
  assert.equal([quick.connections, quick.replies, quick.errors, quick.retransmits], [100, 98, 0, 0]);
  near(quick.throughputMbit, (49 * 5120 * 8) / 1e6, 1e-6);
  const old = await apart(page, { duration: '2s', hosts: { a: {}, b: { tcp: { initialWindow: 3, pacing: false } } } });
  near(old.connectionMs.mean, 60, 0.3);
});

test("httperf keeps its rate while the server's CPU or its workers hold the replies back", async () => {
  // 32 million cycles are 10 ms.
  const busy = await apart({ type: 'http', rate: 120, cycles: 32e6, workers: 8 }, { duration: '5s', network: {} });
  assert.is(busy.connections, 600);
  near(busy.repliesPerSecond, 100, 3);
  // A worker waits a round trip for the client to close.
  const alone = await apart({ type: 'http', rate: 70, cycles: 0, workers: 1 }, { duration: '5s' });
  near(alone.repliesPerSecond, 50, 1);
});

test('httperf gives a connection up at its timeout, and holds no more than its descriptors allow', async () => {
  const { workloads, warnings } = await runOne(across('loss 100%', { type: 'http', rate: 10, timeout: '2050ms' }));
  assert.equal([workloads.probe.replies, workloads.probe.errors], [0, 80]);
  assert.match(warnings.join(), /80 of 100 connections failed/);
  const flood = await runOne(across('loss 100%', { type: 'http', rate: 2000 }, { duration: '1s' }));
  assert.is(flood.workloads.probe.errors, 2000 - 1022);
});

test('a delay spread evenly over 20 ms gives a third of that as jitter, and a buffer of 15 ms discards a quarter', async () => {
  const calls = { type: 'voip', lines: 4, jitterBuffer: '15ms' };
  const { upstream, downstream, lossPercent } = (await runOne(across('delay 30ms 10ms', calls, { duration: '30s' })))
    .workloads.probe;
  assert.equal([upstream.sent, downstream.sent, lossPercent, downstream.discardPercent], [6000, 6000, 0, 0]);
  near(upstream.jitterMs, 20 / 3, 0.25);
  near(upstream.discardPercent, 25, 2);
  near(downstream.jitterMs, 0, 0.01);
});

test('a packet that the server returns can be lost twice', async () => {
  const rest = { network: { netem: 'delay 1ms loss 10%' } };
  near((await apart({ type: 'voip', lines: 20 }, rest)).lossPercent, 10, 0.7);
  near((await apart({ type: 'voip', lines: 20, loopback: true }, rest)).lossPercent, 19, 1.2);
});

test('a server that is away for 90 ms in 120 bunches the voice in both directions', async () => {
  // Of six packets, the first to wait does so for 70 to 90 ms, 80 on average. The transit rises and falls by that.
  const { workloads } = await runOne(hosted({ vms: crowd(4) }, { type: 'voip', lines: 40 }, { duration: '6s' }));
  near(workloads.probe.upstream.jitterMs, (2 * 80) / 6, 1.2);
  near(workloads.probe.downstream.jitterMs, (2 * 80) / 6, 1.2);
});

test('an RTSP command takes a round trip, and SETUP one for each track', async () => {
  const figures = await apart({ type: 'rtsp', clip: '2s' }, { duration: '20s' });
  for (const [name, trips] of Object.entries({ describeMs: 1, setupMs: 2, playMs: 1, tripMs: 1 })) {
    near(figures[name].mean, 20 * trips, 0.2, name);
  }
  near(figures.videoJitterMs + figures.audioJitterMs, 0, 0.05);
  // Each session is 2.1 s, and the pause up to 1 s.
  assert.ok(figures.sessions >= 6 && figures.sessions <= 9);
  assert.is(figures.error, null);
});

test("RTSP's jitter is that of the path", async () => {
  const network = { netem: 'delay 30ms 10ms' };
  const figures = await apart({ type: 'rtsp', clip: '30s' }, { duration: '60s', network });
  near(figures.videoJitterMs, 20 / 3, 0.6);
  near(figures.audioJitterMs, 20 / 3, 0.6);
});

function job(ranks, options, network, host = { tcp: { pacing: false, initialWindow: 200 } }) {
  const endpoints = Array.from({ length: ranks }, (_, rank) => [
    `rank${rank}`,
    `node${rank + 1}${host.vms ? '-vm' : ''}`,
  ]);
  const workloads = { job: { type: 'mpi', ...Object.fromEntries(endpoints), ...options } };
  return runOne({ duration: '60s', network, hosts: { node: { count: ranks, ...host } }, workloads });
}

test('MPI waits one delay for each step, and two more for a message that must be asked for', async () => {
  const network = { rate: '100gbit', netem: 'delay 50ms' };
  for (const [ranks, operation, size, delays] of [
    [3, 'sendrecv', '1KiB', 1],
    [2, 'sendrecv', '129KiB', 3],
    [4, 'alltoall', '32KiB', 1],
    [4, 'alltoall', '33KiB', 3],
    [5, 'alltoall', '33KiB', 4],
  ]) {
    const { workloads } = await job(ranks, { operation, size, count: 40, polling: false }, network);
    near(workloads.job.timeMs / 50, delays, 0.1 * delays, `${operation} of ${size}`);
  }
});

test("Alltoall sends each rank's three messages through its NIC", async () => {
  const { workloads } = await job(4, { operation: 'alltoall', size: '32kB', count: 20 }, { rate: '100mbit' });
  // A segment of 1448 bytes takes 1538 on the wire, and ACKs take a little more.
  const leastMs = (3 * 8 * 32e3 * (1538 / 1448)) / 100e3;
  assert.ok(workloads.job.timeMs >= leastMs && workloads.job.timeMs < 1.15 * leastMs, `${workloads.job.timeMs}`);
  assert.equal([workloads.job.operations, workloads.job.completed], [20, true]);
});

test('a waiting rank spins unless it is told not to, and the run ends with the last job', async () => {
  const options = { operation: 'sendrecv', count: 100, jobs: 2 };
  const used = async (polling) => {
    const { vms, measuredMs, workloads } = await job(
      2,
      { ...options, polling },
      { netem: 'delay 10ms' },
      { vms: { vm: {} } },
    );
    assert.is(workloads.job.operations, 200);
    near(measuredMs, 2300, 300);
    return vms['node1-vm'].cpuPercent;
  };
  assert.ok((await used(true)) > 80);
  assert.ok((await used(false)) < 1);
});

test('a server that never answers brings a warning', async () => {
  for (const type of ['http', 'rtsp']) {
    const { warnings } = await runOne(across('loss 100%', { type }, { duration: '1s' }));
    assert.match(warnings[0], 'see that the server can be reached');
  }
});

test('hiccup sees the slices of three neighbours', async () => {
  const xen = { vms: crowd(4, {}) };
  const workloads = { probe: { type: 'hiccup', vm: 'web' } };
  const { waits, waitMs } = (await runOne({ duration: '6s', hosts: { xen }, workloads })).workloads.probe;
  near(waits, 50, 2);
  near(waitMs.p50, 90, 0.1);
});

test('after a crash of the server, MPI fails and the others go on', async () => {
  const ends = { from: 'client', to: 'web' };
  const { workloads } = await runOne({
    duration: '12s',
    network: { netem: 'delay 10ms' },
    hosts: { client: {}, xen: { vms: { web: {} } } },
    workloads: {
      pages: { type: 'http', ...ends, rate: 50 },
      calls: { type: 'voip', ...ends, loopback: true },
      clips: { type: 'rtsp', ...ends, clip: '2s' },
      job: { type: 'mpi', rank0: 'client', rank1: 'web', operation: 'sendrecv', count: 10_000 },
    },
    faults: [{ at: '1s', for: '1s', type: 'crash', target: 'web' }],
  });
  assert.ok(workloads.pages.replies > 500);
  near(workloads.calls.lossPercent, 100 / 12, 1);
  assert.ok(workloads.clips.sessions >= 1);
  assert.match(workloads.clips.error, /web sent nothing for 5 s/);
  assert.is(workloads.job.completed, false);
  assert.match(workloads.job.error, /the connection to/);
});

test.run();

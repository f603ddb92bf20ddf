import { parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { across, near, runOne } from '../../support/scenarios.js';

/** The payload of TCP on a wire of 1 Gbit/s, in MB/s. */
const WIRE_MBPS = (125 * 1448) / 1538;
const FAST_DISK = { cores: 2, disk: { rate: '1000mbps', seek: '0s' } };

async function copy(workload, server = {}, netem = 'delay 50us', rest = {}) {
  const hosts = { a: { cores: 2 }, b: server };
  const { workloads, warnings } = await runOne(across(netem, { size: '20MB', ...workload }, { hosts, ...rest }));
  return { ...workloads.probe, warnings };
}

test('NFS reads at the rate of the disk, and reads again at that of the wire', async () => {
  const slow = { disk: { rate: '20mbps', seek: '0s' } };
  const read = await copy({ type: 'nfs', mode: 'read' }, slow);
  assert.equal([read.bytes, read.completed, read.warnings], [20e6, true, []]);
  near(read.throughputMBps, 20, 0.5);
  near((await copy({ type: 'nfs', mode: 'reread' }, slow)).throughputMBps, WIRE_MBPS, 3);
});

test('an NFS write lasts until its commit has reached the disk', async () => {
  // The file is too small for write-back to begin, so it crosses the wire first and goes to the disk after.
  const { throughputMBps } = await copy({ type: 'nfs' }, { disk: { rate: '20mbps' } });
  near(throughputMBps, 1 / (1 / WIRE_MBPS + 1 / 20), 0.5);
});

test("the server's threads do not make the disk seek, though they take calls side by side", async () => {
  for (const mode of ['write', 'read']) {
    const { throughputMBps } = await copy({ type: 'nfs', mode }, { disk: { rate: '20mbps' }, pageCache: '64MiB' });
    // Write-back waits for a tenth of the cache, which takes 57 ms on the wire.
    near(throughputMBps, mode === 'write' ? 20 / 1.057 : 20, 0.5, mode);
  }
});

test('on a long path, NFS moves one block for each call under way in a round trip', async () => {
  const options = { type: 'nfs', mode: 'reread', size: '4MiB', block: '8KiB', calls: 4 };
  near((await copy(options, FAST_DISK, 'delay 20ms')).throughputMBps, (4 * 8192) / 20e3, 0.05);
});

test("scp is held by the cipher, the wire or the channel's window, whichever is tightest", async () => {
  const rate = async (options, netem) => (await copy({ type: 'scp', ...options }, FAST_DISK, netem)).throughputMBps;
  near(await rate({ cyclesPerByte: 160 }), 3200 / 160, 0.6);
  near(await rate({ cyclesPerByte: 0 }), WIRE_MBPS, 3);
  // Up to seven blocks of 16 KiB are not yet given back, and Nagle can hold that back for a second round trip.
  const windowed = await rate({ window: '512KiB' }, 'delay 20ms');
  assert.ok(windowed < 2 ** 19 / 20e3 && windowed > (2 ** 19 - 7 * 2 ** 14) / 40e3, `${windowed} MB/s`);
});

test('every byte arrives, whatever the size and through loss', async () => {
  for (const type of ['nfs', 'scp']) {
    for (const size of [1, 7 * 16384, 1_000_001]) {
      const { bytes, completed } = await copy({ type, size: `${size}B` }, {}, 'delay 1ms loss 3%');
      assert.equal([bytes, completed], [size, true], `${type} of ${size}`);
    }
  }
});

test('NFS learns after its timeout of 60 s that a restarted server has forgotten its calls', async () => {
  const faults = [{ type: 'restart', target: 'b', at: '300ms', for: '200ms' }];
  const slow = { disk: { rate: '1mbit' } };
  const read = (duration) => copy({ type: 'nfs', mode: 'read' }, slow, 'delay 50us', { duration, faults });
  assert.is((await read('59s')).error, null);
  assert.match((await read('61s')).error, 'was reset by the peer');
});

test('a copy that is cut short, or has no path, says so', async () => {
  for (const type of ['nfs', 'scp']) {
    const short = await copy({ type }, {}, 'delay 50us', { duration: '20ms' });
    assert.not.ok(short.completed);
    assert.match(short.warnings[0], 'the run ended');
    const cut = await copy({ type }, {}, 'loss 100%', { duration: '200s' });
    assert.equal([cut.completed, cut.throughputMBps], [false, null]);
    assert.match(cut.error, 'the connection to b timed out');
  }
  assert.throws(() => parseScenario(across('delay 0', { type: 'nfs', block: '2MiB' })), /probe.block: .*1MiB/);
});

test.run();

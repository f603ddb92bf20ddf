import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parseScenario, run } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { eventually, hyperbed, MAIN, ROOT, saved, scratch, started } from '../../support/cli.js';
import { assertConsistent, debugfs, e2fsTest, hasE2fsprogs, imageOf, noise } from '../../support/ext4.js';
import { cluster, IDLING, KIB, reading, seeded, sha256, WAYS, WITH_FILER, writing } from '../../support/hdfs.js';
import { testIf } from '../../support/needs.js';
import { runOn } from '../../support/placements.js';
import { HAS_NATS, startAgents, startController, startNats, stopAll } from '../../support/servers.js';

test.after.each(stopAll);
const natsTest = testIf(hasE2fsprogs && HAS_NATS[0], 'apt-get install e2fsprogs nats-server');

const BLOCK = 256 * KIB;
const READ = { read: reading('/f') };

async function runIn(images, ...scenario) {
  const { runs, error } = await run(parseScenario(cluster(...scenario)), { images });
  return error === undefined ? runs[0] : { error };
}

const imageIn = (folder, vm) => join(folder, 'default', `${vm}.img`);
const blocksIn = (image) => debugfs(image, 'ls -p /current').match(/blk_\d+(?=\/)/g) ?? [];

function extracted(image, name) {
  const copy = join(scratch(), 'copy');
  debugfs(image, `dump /current/${name} ${copy}`);
  return readFileSync(copy);
}

/** Flips a bit of a file in an image, from outside the file system. */
async function damage(image, name, offset) {
  const block = Number(/^\d+$/m.exec(debugfs(image, `bmap /current/${name} ${Math.floor(offset / 4096)}`))[0]);
  const handle = await open(image, 'r+');
  const { buffer } = await handle.read(Buffer.alloc(1), 0, 1, block * 4096 + (offset % 4096));
  await handle.write(Buffer.of(buffer[0] ^ 1), 0, 1, block * 4096 + (offset % 4096));
  await handle.close();
}

e2fsTest("every way gives the source's bytes, for awkward sizes and ranges, and leaves the source alone", async () => {
  const bytes = noise('source', 3 * BLOCK + 777);
  const sizes = [0, 1, BLOCK, BLOCK + 1, bytes.length];
  const sources = sizes.map((size) => saved(`it's "${size}" $(x)\nbytes `, bytes.subarray(0, size)));
  const before = sources.map((path) => statSync(path).mtimeMs);
  const ranges = [
    ...sizes.map((size) => [size, 0, size, {}]),
    [bytes.length, BLOCK - 1, 2, { mode: 'positional' }],
    [bytes.length, 1001, 2 * BLOCK + 5, { request: '70001B' }],
    [bytes.length, BLOCK - 3000, 2 * BLOCK + 3777, { mode: 'positional', request: '99999B' }],
    [bytes.length, BLOCK - 700, 1500, { mode: 'positional', request: '7B' }],
    [bytes.length, BLOCK - 700, 1500, { mode: 'reread', request: '7B' }],
  ];
  const images = scratch();
  const files = Object.fromEntries(
    sizes.map((size, at) => [`/a "${size}"\n;b`, { source: sources[at], datanodes: ['dn2'] }]),
  );
  for (const [name, way] of Object.entries({ ...WAYS, vpipe: { read: 'vpipe' }, short: { shortCircuit: true } })) {
    const cases = ['client', 'dn2'].flatMap((vm) => ranges.map((range) => [vm, ...range]));
    const workloads = cases.map(([vm, size, offset, length, rest], at) => [
      `read${at}`,
      reading(`/a "${size}"\n;b`, { vm, offset: `${offset}B`, size: `${length}B`, ...rest }),
    ]);
    const result = await runIn(images, { ...way, files }, Object.fromEntries(workloads));
    for (const [at, [, , offset, length]] of cases.entries()) {
      const { sha256: hash, bytes: count, fallbacks } = result.workloads[`read${at}`];
      assert.equal(
        [hash, count, fallbacks],
        [sha256(bytes.subarray(offset, offset + length)), length, 0],
        `${name} ${at}`,
      );
    }
  }
  assert.equal(
    sources.map((path) => [statSync(path).mtimeMs, sha256(readFileSync(path))]),
    sizes.map((size, at) => [before[at], sha256(bytes.subarray(0, size))]),
  );
});

e2fsTest(
  'bytes survive loss, corruption, duplicates and reordering, and a synthetic payload has the same timing',
  async () => {
    const network = { netem: 'delay 200us 150us loss 2% duplicate 1% corrupt 1%' };
    const workloads = { ...READ, write: writing('/out', '700KiB'), back: reading('/out', { vm: 'dn3', start: '20s' }) };
    for (const way of Object.values(WAYS)) {
      const hdfs = { ...way, files: { '/f': { size: '900KiB', datanodes: ['dn2'] } } };
      const real = await runIn(undefined, hdfs, workloads, { network });
      const hashes = Object.values(real.workloads).map((figures) => figures.sha256);
      assert.equal(hashes, [seeded('/f', 900 * KIB), seeded('/out', 700 * KIB), seeded('/out', 700 * KIB)].map(sha256));
      assert.ok(real.frames.dropped > 10);
      for (const figures of Object.values(real.workloads)) figures.sha256 = null;
      assert.equal(await runIn(undefined, { ...hdfs, payload: 'synthetic' }, workloads, { network }), real);
    }
  },
);

e2fsTest("e2fsck passes, debugfs finds Hadoop's files, and a later run starts from what was written", async () => {
  const images = scratch();
  const remove = { type: 'hdfs-delete', vm: 'client', path: '/f' };
  const workloads = { write: writing('/out', `${BLOCK + 513}B`), remove, idle: IDLING };
  await runIn(images, { read: 'vread', files: { '/f': { size: '1MiB' } } }, workloads, { duration: '4s' });
  const bytes = seeded('/out', BLOCK + 513);
  for (const vm of ['dn1', 'dn2', 'dn3']) {
    const image = imageIn(images, vm);
    assertConsistent(image);
    assert.ok(statSync(image).blocks * 512 < statSync(image).size / 4, 'it is sparse');
    const blocks = blocksIn(image).map((name) => [extracted(image, name), extracted(image, `${name}_1001.meta`)]);
    blocks.sort(([a], [b]) => b.length - a.length);
    assert.is(sha256(Buffer.concat(blocks.map(([data]) => data))), sha256(bytes));
    // A gzip stream ends with the CRC32 of its content, little-endian, and the length.
    const crcOf = (chunk) => gzipSync(chunk).subarray(-8, -4).reverse().toString('hex');
    const sums = [bytes.subarray(BLOCK, -1), bytes.subarray(-1)].map(crcOf).join('');
    assert.is(blocks[1][1].toString('hex'), `00010100000200${sums}`);
  }
  const modified = statSync(imageIn(images, 'dn1')).mtimeMs;
  const later = await runIn(images, { files: { '/out': { size: `${BLOCK + 513}B` } } }, { read: reading('/out') });
  assert.equal([later.workloads.read.sha256, statSync(imageIn(images, 'dn1')).mtimeMs], [sha256(bytes), modified]);
  // Another seed means other blocks, and not the old bytes under a new name.
  const other = await runIn(
    images,
    { files: { '/out': { size: `${BLOCK + 513}B` } } },
    { read: reading('/out') },
    { seed: 2 },
  );
  assert.is(other.workloads.read.sha256, sha256(seeded('/out', BLOCK + 513, 2)));
});

e2fsTest('a changed byte is caught: another replica serves and mends it, or the read names the block', async () => {
  const expected = seeded('/f', 200 * KIB);
  const on = (...datanodes) => ({ files: { '/f': { size: '200KiB', datanodes } } });
  for (const [way, suffix, offset, chunk] of [
    [WAYS.vanilla, '', 70_000, 69_632],
    [WAYS.rdma, '', 0, 0],
    [WAYS.tcp, '_1001.meta', 7 + 4 * 3, 3 * 512],
  ]) {
    const images = scratch();
    const hdfs = (...datanodes) => ({ ...way, ...on(...datanodes), datanodes });
    await runIn(images, hdfs('dn2', 'dn3'), READ);
    const image = imageIn(images, 'dn2');
    const [block] = blocksIn(image);
    await damage(image, block + suffix, offset);

    const alone = (await runIn(images, hdfs('dn2'), READ)).workloads.read;
    assert.equal([alone.completed, alone.sha256], [false, null]);
    assert.is(alone.error, `could not read ${block} of /f: dn2: checksum error in the chunk at byte ${chunk}`);

    const { workloads, hdfs: state } = await runIn(
      images,
      hdfs('dn2', 'dn3'),
      { ...READ, idle: IDLING },
      { duration: '4s' },
    );
    assert.equal([workloads.read.sha256, workloads.read.failovers], [sha256(expected), 1]);
    assert.equal([state.badReplicas, state.recopiedBlocks, state.underReplicatedBlocks], [1, 1, 0]);
    assert.is((await runIn(images, hdfs('dn2'), READ)).workloads.read.sha256, sha256(expected));
    assertConsistent(image);
  }
});

e2fsTest(
  'on shared storage every image gets the written bytes, by the shortcut too, and a migration loses none',
  async () => {
    const network = { netem: 'delay 200us 150us loss 1%' };
    const [old, fresh] = [seeded('/f', 2000 * KIB), seeded('/out', BLOCK + 1)];
    const migrations = [{ at: '5ms', vm: 'dn2', to: 'kvm3', memory: '64KiB' }];
    const workloads = {
      ...READ,
      write: writing('/out', `${BLOCK + 1}B`, { start: '10s' }),
      back: reading('/out', { vm: 'dn3', start: '20s' }),
    };
    for (const way of [
      {},
      { write: 'shortcut', read: 'vread' },
      { write: 'shortcut', transport: 'tcp', shortCircuit: true },
    ]) {
      const images = scratch();
      const hdfs = {
        ...way,
        storage: 'filer',
        migrations,
        replication: 2,
        files: { '/f': { size: '2000KiB', datanodes: ['dn2'] } },
      };
      const real = await runIn(images, hdfs, workloads, { ...WITH_FILER, network });
      assert.equal(
        [real.warnings, Object.values(real.workloads).map((each) => each.sha256)],
        [[], [old, fresh, fresh].map(sha256)],
      );
      const copies = ['dn1', 'dn2', 'dn3'].flatMap((vm) => {
        assertConsistent(imageIn(images, vm));
        return blocksIn(imageIn(images, vm)).map((name) => sha256(extracted(imageIn(images, vm), name)));
      });
      for (const block of [fresh.subarray(0, BLOCK), fresh.subarray(BLOCK)])
        assert.is(copies.filter((hash) => hash === sha256(block)).length, 2);
      const synthetic = await runIn(undefined, { ...hdfs, payload: 'synthetic' }, workloads, {
        ...WITH_FILER,
        network,
      });
      assert.is(synthetic.digest, real.digest);
    }
  },
);

e2fsTest('a truncated, foreign or damaged image is refused, and stays as it was', async () => {
  const hdfs = { datanodes: ['dn1'], capacity: '16MiB', files: { '/f': { size: '1KiB' } } };
  for (const [spoil, message] of [
    [(image) => truncateSync(image, 2 ** 20), /dn1.img.*truncated image/],
    [(image) => writeFileSync(image, noise('other', 2 ** 20)), /dn1.img.*foreign image/],
    [(image) => writeFileSync(image, readFileSync(imageOf({ mine: 'text' }))), /dn1.img" is no datanode's image/],
    [(image) => debugfs(image, 'sif /current block[0] 0'), /dn1.img.*damaged image/],
  ]) {
    const images = scratch();
    await runIn(images, hdfs, READ);
    spoil(imageIn(images, 'dn1'));
    const before = sha256(readFileSync(imageIn(images, 'dn1')));
    assert.match((await runIn(images, hdfs, READ)).error, message);
    assert.is(sha256(readFileSync(imageIn(images, 'dn1'))), before);
  }
  const images = scratch();
  await runIn(images, hdfs, READ);
  const full = await runIn(
    images,
    { ...hdfs, capacity: '1GiB', blockSize: '32MiB', files: { '/f': { size: '20MiB' } } },
    READ,
  );
  assert.match(full.error, /dn1.img" is full/);
  assertConsistent(imageIn(images, 'dn1'));
});

e2fsTest("a long connection's memory is used again only when a slow reader has had its bytes", async () => {
  const hdfs = { blockSize: '16MiB', files: { '/f': { size: '16MiB', datanodes: ['dn2'] } } };
  const rest = { network: { netem: 'delay 200us loss 0.1% duplicate 1%' } };
  const { workloads } = await runIn(scratch(), hdfs, { read: reading('/f', { rate: '50mbps' }) }, rest);
  assert.is(workloads.read.sha256, sha256(seeded('/f', 16 * 2 ** 20)));
});

test('without e2fsprogs a real payload names the fix, and a synthetic one runs', () => {
  const hide = `import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
    const exists = fs.existsSync; fs.existsSync = (path) => !/(mke2fs|debugfs|e2fsck)$/.test(path) && exists(path);
    syncBuiltinESMExports();`;
  const env = { ...process.env, TMPDIR: scratch(), NODE_OPTIONS: `--import=${saved('hide.mjs', hide)}` };
  const args = ['run', 'remote-read', '--set', 'hdfs.files./data/far.size=1MiB'];
  const { status, stderr } = hyperbed(args, { env });
  assert.is(status, 1);
  assert.match(stderr, /install e2fsprogs.*payload: synthetic/);
  assert.is(hyperbed([...args, '--set', 'hdfs.payload=synthetic'], { env }).status, 0);
  assert.equal(readdirSync(env.TMPDIR), []);
  assert.match(hyperbed(['doctor'], { env }).stdout, 'missing  e2fsprogs');
});

e2fsTest('temporary images go, even when the process is interrupted or killed', async () => {
  for (const signal of ['SIGINT', 'SIGKILL']) {
    const TMPDIR = scratch();
    const running = started(process.execPath, [MAIN, 'run', join(ROOT, 'compose/default.yaml')], {
      env: { ...process.env, TMPDIR },
    });
    await eventually('an image', () =>
      readdirSync(TMPDIR).some((folder) => existsSync(join(TMPDIR, folder, 'datanode.img'))),
    );
    running.child.kill(signal);
    await running.ended;
    await eventually(
      'the images to go',
      () => !readdirSync(TMPDIR).some((name) => name.startsWith('hyperbed-images')),
      5000,
    );
  }
});

natsTest(
  "each agent has only its own host's images, and reads only the sources that its operator has opened",
  async () => {
    const [folder, images] = [scratch(), scratch()];
    const bytes = noise('shared', BLOCK + 1);
    mkdirSync(join(folder, 'open'));
    writeFileSync(join(folder, 'open/in'), bytes);
    writeFileSync(join(folder, 'secret'), 'x');
    symlinkSync(join(folder, 'secret'), join(folder, 'open/link'));
    const sources = ['--sources', join(folder, 'open')];
    const scenario = (source, datanodes = ['dn2']) =>
      saved('sourced.json', JSON.stringify(cluster({ read: 'vread', files: { '/f': { source, datanodes } } }, READ)));
    const refusal = async (url, ...args) => {
      const running = started(process.execPath, [MAIN, 'run', scenario(...args), '--cluster', url]);
      assert.not.equal(await running.ended, 0);
      return running.stderr;
    };

    const { url: nats } = await startNats();
    await Promise.all(
      ['kvm1', 'kvm2', 'kvm3'].map((name) =>
        startAgents(nats, [name], ['--images', join(images, name), ...(name === 'kvm3' ? [] : sources)]),
      ),
    );
    const [closed, { url }] = await Promise.all([startController(), startController(['--nats', nats, ...sources])]);
    assert.match(await refusal(closed.url, join(folder, 'open/in')), 'a scenario may not read files here');
    for (const name of ['../secret', '../absent', join(folder, 'secret'), 'link'])
      assert.match(await refusal(url, name), 'lies outside');
    const result = await runOn(url, [scenario('in')]);
    assert.is(result.runs[0].workloads.read.sha256, sha256(bytes));
    assert.equal(result, JSON.parse(hyperbed(['run', scenario(join(folder, 'open/in')), '--json']).stdout));
    for (const number of [1, 2, 3])
      assert.equal(readdirSync(join(images, `kvm${number}`, 'default')), [`dn${number}.img`]);
    assert.match(await refusal(url, 'in', ['dn3']), /on host kvm3: a scenario may not read files here/);
  },
);

natsTest('a source beside the scenario reaches the processes of a local cluster', async () => {
  const bytes = noise('beside', 1000);
  saved('beside.bin', bytes);
  const file = saved('beside.json', JSON.stringify(cluster({ files: { '/f': { source: 'beside.bin' } } }, READ)));
  const images = scratch();
  const result = await runOn('local', [file, '--images', images]);
  assert.is(result.runs[0].workloads.read.sha256, sha256(bytes));
  assert.equal(result, JSON.parse(hyperbed(['run', file, '--json', '--images', images]).stdout));
  assert.equal(readdirSync(join(images, 'default')).sort(), ['dn1.img', 'dn2.img', 'dn3.img']);
});

test.run();

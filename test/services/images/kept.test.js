import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { hyperbed, saved, scratch } from '../../support/cli.js';
import { debugfs } from '../../support/ext4.js';
import { cluster, kvm, reading, writing } from '../../support/hdfs.js';
import { testIf, which } from '../../support/needs.js';
import { HAS_NATS } from '../../support/servers.js';

const imageTest = testIf(which('debugfs'), 'apt-get install e2fsprogs');
const sha256 = (file) => createHash('sha256').update(readFileSync(file)).digest('hex');

/** A folder with a source file, and a function that reads `source` through the images kept there. */
function workplace() {
  const folder = scratch();
  const file = join(folder, 'source.bin');
  writeFileSync(file, 'old bytes');
  const read = (source = file, capacity = '128MiB') => {
    const sets = [
      `hdfs.files./data/far=${JSON.stringify({ source, datanodes: ['dn2'] })}`,
      `hdfs.capacity=${capacity}`,
    ];
    const args = ['run', 'remote-read', '--variant', 'vanilla', '--json', '--images', folder];
    return hyperbed([...args, ...sets.flatMap((each) => ['--set', each])]);
  };
  return { file, read, image: join(folder, 'vanilla/dn2.img') };
}

imageTest('a source that changes under the same size and mtime is read anew', () => {
  const { file, read } = workplace();
  for (const content of ['old bytes', 'new bytes']) {
    writeFileSync(file, content);
    utimesSync(file, 1, 1);
    assert.is(JSON.parse(read().stdout).runs[0].workloads.read.sha256, sha256(file));
  }
});

imageTest('a block that is gone from a kept image is made anew, with a warning', () => {
  const { file, read, image } = workplace();
  const warnings = () => JSON.parse(read().stdout).runs[0].warnings;
  assert.equal(warnings(), []);
  const [block] = debugfs(image, 'ls -p /current').match(/blk_\d+(?=\/)/);
  for (const name of [block, `${block}_1001.meta`])
    spawnSync(which('debugfs'), ['-w', '-R', `rm /current/${name}`, image]);
  assert.match(warnings()[0], 'the kept image of dn2 lacked blocks, which were made anew: 1 of /data/far.');
  const [again] = JSON.parse(read().stdout).runs;
  assert.equal([again.warnings, again.workloads.read.sha256], [[], sha256(file)]);
});

testIf(which('debugfs') && HAS_NATS[0], 'apt-get install e2fsprogs nats-server')(
  'an agent whose disk needs 3 s for a block is not taken for dead',
  () => {
    const folder = scratch();
    const [slow, marker] = [join(folder, 'debugfs'), join(folder, 'was-slow')];
    // Its first call writes the image's VERSION, and its second the block.
    const script = `echo >> '${marker}'; [ "$(wc -l < '${marker}')" = 2 ] && sleep 3; exec '${which('debugfs')}' "$@"`;
    writeFileSync(slow, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    const workloads = { write: writing('/new', '100KiB'), read: reading('/new', { start: '50ms' }) };
    const scenario = cluster({ datanodes: ['dn1'] }, workloads, { hosts: { kvm1: kvm({ client: {}, dn1: {} }) } });
    const env = { ...process.env, PATH: `${folder}:${process.env.PATH}` };
    const args = ['run', saved('slow.json', JSON.stringify(scenario)), '--json', '--cluster', 'local'];
    const { status, stdout, stderr } = hyperbed(args, { env });
    assert.is(status, 0, stderr);
    const { write, read } = JSON.parse(stdout).runs[0].workloads;
    assert.equal([read.completed, read.sha256, readFileSync(marker, 'utf8')], [true, write.sha256, '\n\n']);
  },
);

imageTest("an image that a living process holds is refused, and a dead one's is taken over", () => {
  const { read, image } = workplace();
  assert.is(read().status, 0);
  writeFileSync(`${image}.lock`, String(process.pid));
  assert.match(read().stderr, `in use by process ${process.pid}`);
  writeFileSync(`${image}.lock`, String(spawnSync(process.execPath, ['--version']).pid));
  assert.is(read().status, 0);
});

imageTest("a source that is one of the run's images is refused, and stays as it was", () => {
  const { read, image } = workplace();
  assert.is(read().status, 0);
  const source = join(image, '../dn1.img');
  const before = sha256(source);
  const { status, stderr } = read(source, '1GiB');
  assert.match(stderr, 'is the image of dn1');
  assert.equal([status, sha256(source)], [1, before]);
});

test.run();

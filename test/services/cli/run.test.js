import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { shippedPath } from '#services/runner/scenario-file';
import { eventually, hyperbed, MAIN, ROOT, saved, scratch, started } from '../../support/cli.js';
import { testIf, which } from '../../support/needs.js';
import { modelledNames, near } from '../../support/scenarios.js';

const PING = readFileSync(shippedPath('ping'), 'utf8');

function json(args, options) {
  const { status, stdout, stderr } = hyperbed(['run', ...args, '--json'], options);
  assert.is(status, 0, stderr);
  return JSON.parse(stdout);
}

test('ping compares the schedulers, with a picture', () => {
  const { status, stdout, stderr } = hyperbed(['run', 'ping']);
  assert.equal([status, stderr], [0, '']);
  assert.match(stdout, /credit +vslicer/);
  assert.match(stdout, /rttMs.mean +3[345]\.\d +1[01]\.\d/);
  // vSlicer's waits end at 30 ms and credit's at 90.
  const [credit, vslicer] = [...stdout.matchAll(/[▁-█]+/g)].map(([bars]) => bars.length);
  near(credit / vslicer, 3, 0.25);
});

test('--json has the documented shape', () => {
  const { format, scenario, runs } = json(['ping', '--variant', 'vslicer', '--seed', '7']);
  assert.equal([format, scenario, runs.length], [1, 'ping', 1]);
  const [{ variant, seed, digest, workloads, vms, hosts, fidelity, warnings }] = runs;
  assert.equal([variant, seed, fidelity, warnings], ['vslicer', 7, { verdict: 'exact' }, []]);
  assert.match(digest, /^[0-9a-f]{16}$/);
  assert.equal(Object.keys(workloads.probe.rttMs), ['min', 'mean', 'p50', 'p90', 'p99', 'max']);
  assert.equal(vms.web, { cpuPercent: 25, turboPercent: 0, stealPercent: 75, ringDrops: 0, socketDrops: 0 });
  // Two switches in every 40 ms.
  assert.is(hosts.xen.contextSwitches, 3000);
});

test('every shipped scenario runs without a stray warning, and loses no frame unseen', () => {
  for (const name of modelledNames()) {
    const imageless = !which('debugfs') && /^hdfs:/m.test(readFileSync(shippedPath(name), 'utf8'));
    for (const { warnings, frames } of json([name, ...(imageless ? ['--set', 'hdfs.payload=synthetic'] : [])]).runs) {
      // The failover is what host-death is there to show.
      const expected = name === 'host-death' ? ['workload read: it went on without'] : [];
      assert.equal([name, warnings.map((each) => each.split(' blk_')[0]), frames.inFlight], [name, expected, 0]);
    }
  }
});

test('a file gives the same result however it was saved', () => {
  const text = `${PING.replace('name: ping', 'name: “café” – ping').replace('60s', '2s')}`;
  const utf16 = Buffer.from(text, 'utf16le');
  const forms = [
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
    Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    utf16,
    Buffer.from(text.replace('“', '\x93').replace('”', '\x94').replace('–', '\x96'), 'latin1'),
  ];
  const expected = json(['-'], { input: text });
  assert.is(expected.scenario, '“café” – ping');
  for (const form of forms) assert.equal(json([saved('form.yaml', form)]), expected);
  assert.match(hyperbed(['check', saved('form.yaml', forms.at(-1))]).stderr, 'read as Windows-1252');
});

test('bad input gets status 2 and a message, never a stack trace', () => {
  const file = saved('bad.yaml', PING.replace('cores: 1', 'core: 1'));
  const cases = [
    [['run', file], `${file}:10:5: hosts.xen.core: unknown key "core": did you mean "cores"?`],
    [['check', file], 'did you mean "cores"'],
    [['run', 'pign'], 'did you mean "ping"'],
    [['run', ROOT], 'folder'],
    [['run', saved('binary', Buffer.from([1, 2, 0, 255]))], 'not a text file'],
    [['run', saved('large.yaml', '#'.repeat(3e6))], 'limit of 1 MiB'],
    [['run', 'ping', '--set', 'duration'], 'PATH=VALUE'],
    [['run', 'ping', '--set', 'duration=5'], '--set: duration: 5 needs a unit'],
    [['run', 'ping', '--set', 'hosts.a={'], '--set: hosts.a: not valid YAML'],
    [['run', 'ping', '--seed', 'x'], '--seed'],
    [['run', 'ping', '--jsno'], 'Did you mean --json'],
    [['run', 'ping', '--plugin', 'none.js'], 'no such plugin'],
    [['run', 'ping', '--plugin', saved('broken.mjs', 'export default {')], 'cannot be loaded'],
    [['run', 'ping', '--plugin', saved('half.mjs', 'export default { schedulers: [{ type: "x" }] }')], '"create"'],
    [['rnu'], 'Did you mean run'],
  ];
  for (const [args, message] of cases) {
    const { status, stdout, stderr } = hyperbed(args);
    assert.match(stderr, message);
    assert.not.match(stderr, /\n\s+at /);
    assert.equal([status, stdout], [2, ''], args.join(' '));
  }
});

test('a missed expectation gets status 1, and the results still print', () => {
  const { status, stdout, stderr } = hyperbed([
    'run',
    saved('expect.yaml', `${PING}expect: [workloads.probe.rttMs.mean < 20]`),
    '--json',
  ]);
  assert.is(status, 1);
  assert.equal(
    JSON.parse(stdout).runs.map((run) => run.expectations[0].passed),
    [false, true],
  );
  assert.match(stderr, /^credit: expected workloads.probe.rttMs.mean < 20, got 3\d/);
});

test("users' text cannot drive the terminal", () => {
  const { stdout } = hyperbed(['run', 'ping', '--set', 'name="a\\e[2Jb"', '--set', 'duration=1s']);
  assert.match(stdout, 'a\\u001b[2Jb');
});

test('check prints a scenario that runs to the same result', () => {
  const { stdout } = hyperbed(['check', 'ping', '--variant', 'vslicer']);
  assert.match(stdout, /microslice: 5ms[\s\S]*noisy3:/);
  assert.equal(json([saved('resolved.yaml', stdout)]), json(['ping', '--variant', 'vslicer']));
});

test('help gives examples', () => {
  for (const args of [['--help'], ['run', '--help'], ['check', '--help']]) {
    const { status, stdout } = hyperbed(args);
    assert.is(status, 0);
    assert.match(stdout, /Examples:\n {2}hyperbed /);
  }
});

test("the example scheduler loads, and shares by weight with a lottery's waits", () => {
  const args = [
    'ping',
    '--plugin',
    join(ROOT, 'examples/lottery.js'),
    '--variant',
    'lottery',
    '--set',
    'variants.lottery={hosts.xen.scheduler: Lottery}',
  ];
  const [{ vms, workloads }] = json([...args, '--set', 'hosts.xen.vms.web.weight=768']).runs;
  near(vms.web.cpuPercent, 50, 2);
  // Half the time it waits: half a slice, and then one more slice on average.
  near(workloads.probe.rttMs.mean, 0.5 * 15, 1.2);
});

test('a scheduler that breaks the rules fails the run, and is told which', () => {
  const plugin = saved(
    'greedy.mjs',
    `export default { schedulers: [{ type: 'greedy', create(host) {
    let first;
    return { wake(vcpu) { first ??= vcpu; host.cores.forEach((core) => host.reschedule(core)); }, schedule: () => ({ vcpu: first, sliceNs: 1e6 }) };
  } }] }`,
  );
  const { status, stderr } = hyperbed([
    'run',
    'udp',
    '--plugin',
    plugin,
    '--set',
    'hosts.xen.scheduler=greedy',
    '--set',
    'hosts.xen.cores=2',
  ]);
  assert.is(status, 1);
  assert.match(stderr, 'the scheduler of xen gave core 1 to sink, which is running on core 0');
});

test('the example workload runs through the library', () => {
  const { stdout, stderr } = spawnSync(process.execPath, [join(ROOT, 'examples/library.js')], { encoding: 'utf8' });
  const [credit, vslicer] = [...stdout.matchAll(/"longestMs":([\d.]+)/g)].map((match) => Number(match[1]));
  assert.ok(credit > 90 && vslicer > 30 && vslicer < 45, stdout + stderr);
});

test('Ctrl-C prints the results so far, marked as partial', async () => {
  const marker = join(scratch(), 'running');
  const plugin = saved(
    'marker.mjs',
    `import { writeFileSync } from 'node:fs';
    export default { workloads: [{ type: 'marker', options: { vm: { kind: 'endpoint' } },
      roles: { vm() { writeFileSync(${JSON.stringify(marker)}, ''); return () => ({}); } } }] }`,
  );
  const args = [
    '--plugin',
    plugin,
    '--set',
    'workloads.marker={type: marker, vm: client, start: 60s}',
    '--set',
    'duration=30d',
  ];
  const running = started(process.execPath, [MAIN, 'run', 'ping', '--json', ...args]);
  await eventually('the run', () => existsSync(marker));
  running.child.kill('SIGINT');
  assert.is(await running.ended, 130);
  const { partial, runs } = JSON.parse(running.stdout);
  assert.equal([partial, runs.length, runs[0].partial, runs[0].workloads.probe.lossPercent], [true, 1, true, 0]);
  near(runs[0].workloads.probe.rttMs.mean, 34, 1);
  near(runs[0].vms.web.cpuPercent, 25, 0.2);
});

testIf(process.platform === 'linux' && which('script'), 'run on Linux, with bsdutils')(
  'a terminal gets a progress bar',
  () => {
    const command = `'${process.execPath}' '${MAIN}' run udp`;
    const { stdout } = spawnSync('script', ['-qec', command, '/dev/null'], {
      encoding: 'utf8',
      env: { ...process.env, TERM: 'xterm' },
    });
    assert.match(stdout, /█{15}░{15} {2}50%/);
  },
);

test.run();

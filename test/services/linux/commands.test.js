import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseScenario, run } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { hierarchies } from '#services/linux/cgroup';
import { invokingUser } from '#services/linux/user';
import { execute } from '#services/runner/execute';
import { embedded } from '#services/runner/placement';
import { eventually, hyperbed, MAIN, started } from '../../support/cli.js';
import { cgroupOf, childrenOf, command, isAlive, LINUX, linuxTest, runReal } from '../../support/linux.js';

const POLITE = 'trap "echo bye; exit 0" INT; echo hi; while :; do sleep 0.1; done';

const alone = (workloads) => ({ clock: 'real', hosts: { box: LINUX }, workloads });

/** An `exec` whose command and its detached child are frozen nearly all the time. */
async function frozenExec(env = {}) {
  const line = `setsid --fork sh -c "echo $$ \\$\\$; exec sleep 600"; while :; do :; done`;
  const running = started(process.execPath, [MAIN, 'exec', '--vms', '8', '--', 'sh', '-c', line], {
    env: { ...process.env, ...env },
  });
  const pids = (await eventually('the command', () => /^(\d+) (\d+)\n/.exec(running.stdout))).slice(1).map(Number);
  const cgroup = cgroupOf(pids[0]);
  return { running, pids, cgroup, gone: () => !existsSync(cgroup) && !pids.some(isAlive) };
}

linuxTest('a command gets its words and variables untouched, as the invoking user, and no secret', async () => {
  const words = ['$(id)', '; exit 9', '', '-n', 'a=b', 'é\n'];
  Object.assign(process.env, { SUDO_UID: '65534', HYPERBED_TOKEN: 'secret' });
  const { workloads, warnings } = await runReal(
    alone({
      words: command('box', ['printf', '<%s>', ...words]),
      world: command('box', 'echo "$A/$HYPERBED_TOKEN/$(id -u)/$(hostname)"; echo no >/dev/stderr; exit 3', {
        env: { A: '$B c' },
      }),
      flood: command('box', 'seq 100000'),
      endless: command('box', POLITE, { background: true, readyOutput: 'hi' }),
      daemon: command('box', ['setsid', '--fork', 'sh', '-c', POLITE], { background: true, readyOutput: 'hi' }),
    }),
  ).finally(() => {
    delete process.env.SUDO_UID;
    delete process.env.HYPERBED_TOKEN;
  });
  const { world, flood, endless } = workloads;
  assert.is(workloads.words.stdout, words.map((word) => `<${word}>`).join(''));
  assert.equal([world.stdout, world.stderr, world.exitCode, world.completed], ['$B c//65534/box\n', 'no\n', 3, true]);
  assert.ok(flood.stdout.length === 65536 && flood.stdout.endsWith('\n100000\n'));
  assert.equal([endless.stdout, endless.completed], ['hi\nbye\n', false]);
  assert.is(workloads.daemon.stdout, 'hi\nbye\n');
  assert.match(warnings.join('\n'), /world: it ended with exit status 3.*\n.*flood: the first 523359 characters/);
});

linuxTest('a missing program, and a server that fails or is never ready, end the run with the reason', async () => {
  const server = { background: true, readyPort: 80, readyTimeout: '200ms' };
  for (const [job, message] of [
    [command('box', ['no-such-program']), /workload job: the program "no-such-program" was not found/],
    [command('box', ['sleep 1']), /"sleep 1" was not found. Give each argument as a word/],
    [command('box', 'echo bad config >&2; exit 2', { ...server, readyTimeout: '60s' }), /status 2 .*bad config/],
    [command('box', 'sleep 60', server), /not ready after 200ms/],
  ]) {
    assert.match((await run(parseScenario(alone({ job })))).error, message);
  }
});

test('a user number that would wrap round to root is refused', () => {
  process.env.HYPERBED_USER = String(2 ** 32);
  try {
    assert.throws(invokingUser, /cannot run as "4294967296"/);
  } finally {
    delete process.env.HYPERBED_USER;
  }
});

test('a service runs no program unless it was started with --linux', async () => {
  const { error } = await execute(parseScenario(alone({ job: command('box', 'true') })), embedded({}), {});
  assert.match(error, 'give --linux');
});

test('exec names the flag behind a mistake', () => {
  for (const [flag, value, message] of [
    ['--scheduler', 'credti', /^--scheduler: .*credit/],
    ['--netem', 'delay soon', /^--netem: /],
    ['--publish', '80:', /Write PORT/],
    ['--vms', '0', /1 or more/],
  ]) {
    const { status, stderr } = hyperbed(['exec', flag, value, '--', 'true']);
    assert.is(status, 2);
    assert.match(stderr, message);
  }
});

linuxTest('exec publishes a port through the emulated path, and ends with the status of its command', async () => {
  const server = `process.stdin.once('data', (word) => http.createServer(({ url }, response) => {
    response.setHeader('connection', 'close').end(word, () => url === '/last' && setTimeout(() => process.exit(7), 500));
  }).listen(80))`;
  const flags = ['--netem', 'delay 50ms', '--publish', '0:80'];
  const running = started(process.execPath, [MAIN, 'exec', ...flags, '--', process.execPath, '-e', server]);
  const url = `http://${await eventually('the port', () => /127\.0\.0\.1:\d+/.exec(running.stderr))}`;
  const early = fetch(url);
  running.child.stdin.write('hello');
  assert.is(await (await early).text(), 'hello', 'a connection waits for the server');
  const beganMs = performance.now();
  assert.is(await (await fetch(`${url}/last`)).text(), 'hello');
  assert.ok(performance.now() - beganMs > 200, 'two round trips');
  assert.is(await running.ended, 7);
});

linuxTest('each missing requirement is named, and modelled runs do without', () => {
  const hidden = (mount, args) =>
    spawnSync('unshare', ['--mount', 'sh', '-c', `${mount} && exec "$@"`, 'sh', process.execPath, MAIN, ...args], {
      encoding: 'utf8',
    });
  const koffi = `mount -t tmpfs none ${join(MAIN, '../../../../node_modules/koffi')}`;
  const exec = ['exec', '--', 'true'];
  for (const [{ status, stderr }, message] of [
    [hidden(koffi, exec), /koffi does not load.*npm install/],
    [hidden('mount -t tmpfs none /dev/net', exec), /\/dev\/net\/tun cannot be opened/],
    [hidden('umount --recursive /sys/fs/cgroup', exec), /no cgroup freezer/],
    [
      spawnSync('setpriv', ['--bounding-set', '-sys_admin', process.execPath, MAIN, ...exec], { encoding: 'utf8' }),
      /as root/,
    ],
  ]) {
    assert.is(status, 1);
    assert.match(stderr, message);
  }
  assert.is(hidden(koffi, ['run', 'ping', '--set', 'duration=1s']).status, 0);
  assert.match(hidden(koffi, ['doctor']).stdout, 'missing  koffi');
});

linuxTest('Ctrl-C leaves nothing, and nor does a kill of the run alone', async () => {
  const interrupted = await frozenExec();
  interrupted.running.child.kill('SIGINT');
  assert.equal([await interrupted.running.ended, interrupted.gone()], [130, true]);
  const killed = await frozenExec();
  killed.running.child.kill('SIGKILL');
  await eventually('the sweeper', killed.gone);
});

linuxTest('clean removes the leftovers of a killed run, and spares a live run and a decoy', async () => {
  const { version, root } = hierarchies().at(-1);
  const [live, dead] = await Promise.all([frozenExec(), frozenExec({ HYPERBED_FREEZER: version })]);
  const decoy = join(root, `hyperbed-${String(process.pid).padStart(12, '0')}-01234567`);
  mkdirSync(decoy);
  try {
    const isSweeper = (pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').endsWith('\0clean\0');
    process.kill(childrenOf(dead.running.child.pid).find(isSweeper), 'SIGKILL');
    dead.running.child.kill('SIGKILL');
    await eventually('its end', () => dead.running.child.signalCode);
    assert.is(hyperbed(['clean']).status, 0);
    await eventually('the leftovers to go', dead.gone, 5000);
    assert.ok(existsSync(decoy) && existsSync(live.cgroup) && live.pids.every(isAlive));
  } finally {
    rmdirSync(decoy);
    live.running.child.kill('SIGINT');
    await live.running.ended;
  }
});

test.run();

import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { button, HAS_CHROMIUM, launchBrowser, openPage } from '../../support/browser.js';
import { eventually, MAIN, ROOT, saved, started } from '../../support/cli.js';
import { BASE, docker, HAS_DOCKER, isolate, startEngine } from '../../support/docker.js';
import { testIf } from '../../support/needs.js';
import { roughenedScenarios, runOn } from '../../support/placements.js';
import { near } from '../../support/scenarios.js';
import { apiAt } from '../../support/servers.js';
import { hashedReceiver, hashedSender } from '../../support/streams.js';
import { throughRestart, tour } from '../../support/tour.js';
import { faultsOnContainers } from './chaos-suite.js';

const dockerTest = testIf(...HAS_DOCKER);
if (HAS_DOCKER[0]) {
  isolate();
  test.after(await startEngine());
}

const browser = HAS_DOCKER[0] && HAS_CHROMIUM[0] && (await launchBrowser());
if (browser) test.after(() => browser.close());
else testIf(false, HAS_DOCKER[0] ? HAS_CHROMIUM[1] : HAS_DOCKER[1])('the dashboard of the Compose cluster');

async function hyperbed(...args) {
  const running = started(process.execPath, [MAIN, ...args]);
  return { status: await running.ended, stdout: running.stdout.trim(), stderr: running.stderr };
}

/** Every container, network and volume on the engine. */
async function inventory() {
  const lists = [
    ['ps', '--all', '--format', '{{.Names}}'],
    ['network', 'ls', '--format', '{{.Name}}'],
    ['volume', 'ls', '--quiet'],
  ];
  return (await Promise.all(lists.map((args) => docker(...args)))).map((names) => names.split('\n').sort());
}

dockerTest('Compose starts a live cluster, keeps its runs through restarts, and goes away whole', async () => {
  const before = await inventory();
  await docker('compose', 'up', '--detach', '--wait');
  const api = apiAt('http://127.0.0.1:8080');

  const containers = JSON.parse(await docker('inspect', ...(await docker('compose', 'ps', '--quiet')).split('\n')));
  assert.equal([containers.length, new Set(containers.map(({ Image }) => Image)).size], [6, 1]);
  for (const { HostConfig, Config, State } of containers) {
    assert.equal(
      [HostConfig.Privileged, HostConfig.CapDrop, Config.User, State.Health.Status],
      [false, ['ALL'], 'node', 'healthy'],
    );
  }
  const published = containers.flatMap(({ HostConfig }) => Object.values(HostConfig.PortBindings ?? {}).flat());
  assert.equal(published, [{ HostIp: '127.0.0.1', HostPort: '8080' }]);

  const [standing] = await api.get('/api/runs');
  assert.equal((await api.measured(standing.id, 5000)).agents, { host1: 'host1', host2: 'host2', host3: 'host3' });
  const [earlier, latest] = (await api.get(`/api/runs/${standing.id}/samples`)).slice(-2);
  for (const host of ['host1', 'host2', 'host3'])
    assert.ok(latest.frames[host].delivered > earlier.frames[host].delivered, host);
  assert.ok(latest.workloads['vslicer-ping'].rttMs.mean < 0.7 * latest.workloads['credit-ping'].rttMs.mean);
  near(latest.workloads['vsnoop-transfer'].throughputMbit, 5, 0.5);
  assert.ok(latest.workloads.vread.bytesVia.vread > earlier.workloads.vread.bytesVia.vread);
  assert.match(await api.get('/metrics'), 'hyperbed_agents 3');
  const page = browser && (await openPage(browser, api.url));
  if (page) {
    await tour(page, 4);
    await button(page, 'credit').click();
    await page.getByText('on host2 under credit.').waitFor();
  }

  const result = await runOn(api.url, ['ping', '--set', 'duration=5s']);
  const finished = (await api.get('/api/runs')).filter(({ state }) => state === 'done');
  const read = () =>
    Promise.all(finished.flatMap(({ id }) => [api.get(`/api/runs/${id}`), api.get(`/api/runs/${id}/samples`)]));
  const stored = await read();
  assert.equal([finished.length, stored[0].result], [2, result]);
  const restart = () => docker('compose', 'restart', 'redis', 'controller');
  await (page ? throughRestart(page, restart).then(() => page.close()) : restart());
  await eventually('the controller', () => api.get('/healthz').catch(() => false));
  assert.equal(await read(), stored);
  const [resumed] = await api.get('/api/runs');
  assert.is((await api.measured(resumed.id, 1)).state, 'running');

  await docker('compose', 'down', '--volumes');
  assert.equal(await inventory(), before);
});

dockerTest('faults kill, pause and disconnect containers, end on time, and spare a decoy', faultsOnContainers);

dockerTest(
  'up gives each host a container, where every shipped scenario gives its embedded runs, and down spares decoys',
  async () => {
    await docker('create', '--name', 'hyperbed-host-decoy', '--label', 'hyperbed.cluster=hyperbed2', BASE, 'true');
    await docker('volume', 'create', 'hyperbed-history2');
    await docker('network', 'create', 'hyperbed2');
    const before = await inventory();
    const scenarios = [];
    for await (const scenario of roughenedScenarios()) scenarios.push(scenario);
    const hosts = Math.max(...scenarios.map((scenario) => scenario.hosts));

    const file = saved('wide.yaml', `duration: 1s\nhosts: { café: {}, rack: { count: ${hosts - 1} } }`);
    const {
      status,
      stdout: url,
      stderr,
    } = await hyperbed('up', file, '--port', '0', '--chaos', '--plugin', `${ROOT}examples/lottery.js`);
    assert.is(status, 0, stderr);
    assert.is((await docker('ps', '--quiet', '--filter', 'label=hyperbed.role=host')).split('\n').length, hosts);
    assert.match((await hyperbed('up', file)).stderr, 'is up already');
    for (const { name, args, embedded } of scenarios) assert.equal(await runOn(url, args), embedded, name);
    assert.is(
      (await runOn(url, ['ping', '--set', 'hosts.xen.scheduler=lottery', '--set', 'duration=1s'])).runs.length,
      2,
    );

    const faults = [{ type: 'container-pause', host: 'café', at: '500ms', for: '700ms' }];
    const frozen = saved('frozen.json', JSON.stringify({ clock: 'real', duration: '2s', hosts: { café: {} }, faults }));
    assert.ok((await runOn(url, [frozen])).runs[0].fidelity.lagMs.max > 300);

    const shaping = [{ type: 'netem', engine: 'kernel', from: 'café', netem: 'delay 1ms' }];
    const shaped = await hyperbed('run', frozen, '--set', `faults=${JSON.stringify(shaping)}`, '--cluster', url);
    assert.ok(shaped.status === 0 || shaped.stderr.includes('this kernel has no netem'), shaped.stderr);

    // A second cluster cannot have the same port, and must clear away only its own half-made self.
    const whole = await inventory();
    assert.match(
      (await hyperbed('up', 'ping', '--name', 'other', '--port', new URL(url).port)).stderr,
      'did not come up',
    );
    assert.equal(await inventory(), whole);

    assert.is((await hyperbed('down')).status, 0);
    assert.equal(await inventory(), before);
  },
);

dockerTest('Linux guests in two containers move 100 MB intact, under loss and vSnoop', async () => {
  const compose = (...args) => docker('compose', '--file', 'compose.yaml', '--file', 'compose/linux.yaml', ...args);
  const node = (vm, source) => ({ type: 'command', vm, run: ['node', '-e', source] });
  const scenario = {
    clock: 'real',
    duration: '200s',
    network: { netem: 'delay 100us loss 1%' },
    hosts: { client: { guest: 'linux' }, xen: { vms: { web: { guest: 'linux', ackOffload: 'vsnoop' } } } },
    workloads: {
      sink: { ...node('web', hashedReceiver()), background: true, readyPort: 9000 },
      source: node('client', hashedSender('web', 100e6)),
      user: { type: 'command', vm: 'web', run: 'ping -q -c 1 -w 60 client >&2 && id -un' },
    },
  };
  await compose('up', '--detach', '--wait');
  try {
    const { runs } = await runOn('http://127.0.0.1:8080', [saved('linux.json', JSON.stringify(scenario))]);
    const [{ workloads, drops }] = runs;
    const [sent, received] = workloads.source.stdout.trim().split(' ');
    assert.ok(sent.length === 64 && sent === received, workloads.source.stderr);
    assert.is(workloads.user.stdout, 'node\n', workloads.user.stderr);
    // 1% of 69,061 segments.
    near(drops.find(({ at, cause }) => at === 'client->xen' && cause === 'loss').frames, 700, 150);
  } finally {
    await compose('down', '--volumes');
  }
});

dockerTest('the stack file starts a cluster on a swarm of one node, behind its tokens', async () => {
  const token = '0123456789abcdef';
  await docker('compose', 'build');
  await docker('swarm', 'init', '--advertise-addr', '127.0.0.1');
  try {
    await docker('node', 'update', '--label-add', 'hyperbed=head', await docker('node', 'ls', '--quiet'));
    await docker('secret', 'create', 'hyperbed-nats', saved('nats', '1234567890123e45\n'));
    await docker('secret', 'create', 'hyperbed-api', saved('api', `${token}\n`));
    await docker('stack', 'deploy', '--resolve-image', 'never', '--compose-file', 'compose/stack.yaml', 'hyperbed');
    const url = 'http://127.0.0.1:8080';
    const agents = () =>
      fetch(`${url}/api/agents`, { headers: { authorization: `Bearer ${token}` } }).then((response) => response.json());
    await eventually('the agents', async () => (await agents().catch(() => [])).length === 3, 180_000);
    assert.is((await fetch(`${url}/api/agents`)).status, 401);
    const args = ['ping', '--set', 'duration=2s'];
    assert.equal(
      await runOn(url, args, { HYPERBED_TOKEN: token }),
      JSON.parse((await hyperbed('run', ...args, '--json')).stdout),
    );
  } finally {
    await docker('swarm', 'leave', '--force');
  }
});

test.run();

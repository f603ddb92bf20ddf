import { setTimeout as sleep } from 'node:timers/promises';
import { parseScenario, run } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { eventually, MAIN, saved, scratch, started } from '../../support/cli.js';
import { testIf } from '../../support/needs.js';
import { crowd, near } from '../../support/scenarios.js';
import { HAS_NATS, startAgents, startController, startNats, stopAll } from '../../support/servers.js';

test.after.each(stopAll);

const SCENARIO = {
  duration: 'forever',
  warmup: '100ms',
  network: { netem: 'delay 2ms 500us loss 1%' },
  hosts: { client: {}, xen: { vms: crowd(3, { load: '100%', latencySensitive: true }) } },
  workloads: {
    probe: { type: 'ping', from: 'client', to: 'web', interval: '23ms' },
    bulk: { type: 'tcp', from: 'client', to: 'web', rate: '1mbit' },
  },
};
const QUIET = {
  clock: 'real',
  duration: 'forever',
  network: { netem: 'delay 2ms' },
  hosts: { a: {}, b: {} },
  workloads: { probe: { type: 'ping', from: 'a', to: 'b', interval: '20ms' } },
};

async function chaos(api, ...args) {
  const running = started(process.execPath, [MAIN, 'chaos', ...args, '--cluster', api.url]);
  return { status: await running.ended, stdout: running.stdout, stderr: running.stderr };
}

async function begun(api, scenario) {
  const { id } = await api.post('/api/runs', { scenario });
  await api.measured(id, 1);
  return { id, faults: `/api/runs/${id}/faults` };
}

/** Breaks a run by hand, stops it, and holds its replay to it. */
async function accidentReplays(api) {
  const { id, faults } = await begun(api, SCENARIO);
  const later = async () => {
    const { measuredMs } = (await api.get(`/api/runs/${id}`)).result.runs[0];
    await api.measured(id, measuredMs + 300);
  };
  await api.post(faults, [
    { name: 'slow', type: 'netem', target: 'web', netem: 'delay 9ms 3ms loss 2%' },
    { type: 'scheduler', host: 'xen', scheduler: 'vturbo', for: '700ms' },
  ]);
  await later();
  await api.post(faults, {
    type: 'random',
    every: '100ms',
    lasting: '50ms',
    for: '1s',
    kinds: ['pause', 'tune', 'flap'],
  });
  await api.post(faults, { name: 'never', type: 'crash', target: 'xen', at: '29d' });
  await api.call('DELETE', `${faults}/slow`);
  await later();
  await api.post(faults, { type: 'neighbour', host: 'xen' });
  await later();
  const [lived] = (await api.post(`/api/runs/${id}/stop`)).result.runs;
  assert.ok(lived.faults.length > 4 && lived.faults.every(({ live }) => live));

  const [replayed] = (await run(parseScenario(await api.get(`/api/runs/${id}/replay`)))).runs;
  assert.is(replayed.digest, lived.digest);
  assert.equal(JSON.parse(JSON.stringify([replayed.workloads, replayed.faults])), [
    lived.workloads,
    lived.faults.map(({ live: _, ...fault }) => fault),
  ]);
  const calm = await run(parseScenario({ ...SCENARIO, duration: `${lived.measuredMs}ms` }));
  assert.is.not(calm.runs[0].digest, lived.digest);
}

test('a run that was broken by hand exports as a scenario with the same digest', async () => {
  await accidentReplays(await startController());
});

testIf(...HAS_NATS)('so does one on agents, where a fault also reaches the real clock', async () => {
  const nats = await startNats();
  const [api] = await Promise.all([startController(['--nats', nats.url]), startAgents(nats.url, ['x', 'y'])]);
  await accidentReplays(api);

  const { id, faults } = await begun(api, QUIET);
  await api.measured(id, 1000);
  const [{ startMs }] = await api.post(faults, { type: 'netem', from: 'a', netem: 'delay 50ms', for: '1s' });
  await api.measured(id, startMs + 2000);
  const { before, during, after } = (await api.post(`/api/runs/${id}/stop`)).result.runs[0].faults[0].workloads.probe;
  near(during.latencyMs.p50 - before.latencyMs.p50, 50, 10);
  near(after.latencyMs.p50, before.latencyMs.p50, 10);
});

test('the command line adds, lists, clears and exports, and a list with one bad fault applies none', async () => {
  const api = await startController();
  assert.match((await chaos(api, 'clear')).stderr, 'nothing is running');
  const { id, faults } = await begun(api, QUIET);

  const good = { type: 'partition', between: ['a', 'b'] };
  const refused = await api.call('POST', faults, [good, { type: 'pause', target: 'bb' }]);
  assert.equal([refused.status, refused.body.problems[0].key], [400, '[1].target']);
  assert.is((await api.call('POST', faults, [good, { type: 'container-kill', host: 'a' }])).status, 409);
  const typo = await chaos(api, 'add', 'partiton', 'between=a,b');
  assert.is(typo.status, 2);
  assert.match(typo.stderr, 'did you mean "partition"?');
  assert.equal(await api.get(faults), []);

  const added = await chaos(api, 'add', 'netem', 'between=a,b', '--netem', 'delay 50ms', '--name=slow');
  assert.match(added.stdout, /^slow +active +at \S+ +netem: between a and b, delay 50ms$/m);
  const shown = async () => (await api.get(`/api/runs/${id}/samples`)).at(-1);
  const slowed = await eventually(
    'the delay',
    async () => (await shown()).recent.probe?.latencyMs.min > 100 && shown(),
  );
  assert.is(slowed.faults[0].name, 'slow');
  assert.match((await chaos(api, 'clear', 'slwo')).stderr, 'did you mean "slow"?');
  assert.match((await chaos(api, 'clear')).stdout, /^slow +ended/);
  await eventually('its end', async () => (await shown()).recent.probe.latencyMs.max < 5);

  await api.post(`/api/runs/${id}/stop`);
  assert.is((await api.call('POST', faults, good)).status, 409);
  assert.is(JSON.parse((await chaos(api, 'list', '--json')).stdout)[0].state, 'ended');
  const replay = parseScenario((await chaos(api, 'export')).stdout, { set: { clock: 'virtual' } });
  assert.is((await run(replay)).runs[0].digest, (await api.get(`/api/runs/${id}`)).result.runs[0].digest);
});

test('a timed partition heals on time although the controller is killed meanwhile', async () => {
  const args = [saved('quiet.json', JSON.stringify(QUIET)), '--data', scratch()];
  const first = await startController(args);
  const [{ id }] = await first.get('/api/runs');
  await first.measured(id, 1);
  const askedMs = Date.now();
  await first.post(`/api/runs/${id}/faults`, { name: 'split', type: 'partition', between: ['a', 'b'], for: '12s' });
  const answeredMs = Date.now();
  first.signal('SIGKILL');
  await sleep(500);

  const second = await startController(args);
  const [fresh] = await second.get('/api/runs');
  const state = async () => (await second.get(`/api/runs/${fresh.id}/faults`))[0]?.state;
  await eventually('the partition', async () => (await state()) === 'active');
  await eventually('its end', async () => (await state()) === 'ended');
  assert.ok(Date.now() > askedMs + 11_900 && Date.now() < answeredMs + 13_500);
  await sleep(500);
  const { during, after } = (await second.post(`/api/runs/${fresh.id}/stop`)).result.runs[0].faults[0].workloads.probe;
  assert.ok(during.lossPercent > 95 && after.lossPercent === 0);
});

test.run();

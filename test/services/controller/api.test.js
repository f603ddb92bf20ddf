import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import Ajv from 'ajv/dist/2020.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { shippedPath } from '#services/runner/scenario-file';
import { eventually, hyperbed, MAIN, saved, scratch, started } from '../../support/cli.js';
import { runOn } from '../../support/placements.js';
import { near } from '../../support/scenarios.js';
import { startController, stopAll } from '../../support/servers.js';

test.after.each(stopAll);

const LIVE = { shipped: 'ping', variants: ['credit'], set: { clock: 'real', duration: 'forever', warmup: 0 } };
const TOKEN = '0123456789abcdef';

/** Unlike fetch, this sends any Host header. */
async function statusOf(url, path, headers = {}, body = undefined) {
  const [response] = await once(
    request(url + path, { method: body ? 'POST' : 'GET', headers, agent: false }).end(body),
    'response',
  );
  response.destroy();
  return response.statusCode;
}

test('a run through the API gives the embedded result, and every answer fits the OpenAPI description', async () => {
  const controller = await startController();
  assert.equal(await runOn(controller.url, ['ping']), JSON.parse(hyperbed(['run', 'ping', '--json']).stdout));
  const { paths } = await controller.get('/api/openapi.json');
  const [{ id }] = await controller.get('/api/runs');
  const ajv = new Ajv({ strict: false });
  const reads = Object.entries(paths).filter(([, { get }]) => get?.responses[200].content['application/json']);
  assert.ok(reads.length >= 6);
  for (const [path, { get }] of reads) {
    const fits = ajv.validate(
      get.responses[200].content['application/json'].schema,
      await controller.get(path.replace('{id}', id)),
    );
    assert.ok(fits, `${path}: ${ajv.errorsText()}`);
  }
  assert.is((await controller.call('DELETE', `/api/runs/${id}`)).status, 204);
  assert.equal(
    [(await controller.call('GET', `/api/runs/${id}`)).status, await controller.get('/api/runs')],
    [404, []],
  );
});

test('an open-ended run streams samples, shows in the metrics, holds the queue and ends when stopped', async () => {
  const controller = await startController();
  let events = '';
  const [stream] = await once(request(`${controller.url}/api/events`).end(), 'response');
  stream
    .setEncoding('utf8')
    .on('data', (text) => (events += text))
    .on('error', () => {});
  const { id } = await controller.post('/api/runs', { ...LIVE, set: { ...LIVE.set, name: 'a"b\nevent: x' } });
  const queued = await controller.post('/api/runs', { shipped: 'ping' });
  await controller.measured(id, 1500);

  const samples = [...events.matchAll(/^event: sample\ndata: (.*)$/gm)].map(([, json]) => JSON.parse(json).sample);
  assert.ok(samples.length > 1);
  assert.not.match(events, /^event: x/m);
  near(samples.at(-1).vms.web.cpuPercent, 25, 4);
  const metrics = await controller.get('/metrics');
  assert.match(metrics, 'hyperbed_runs{state="queued"} 1');
  assert.match(metrics, /^hyperbed_workload_figure\{.*scenario="a\\"b\\nevent: x".*figure="rttMs.mean"\} 3\d\./m);
  assert.is((await controller.call('DELETE', `/api/runs/${id}`)).status, 409);

  const { state, result } = await controller.post(`/api/runs/${id}/stop`);
  assert.equal([state, result.partial, result.runs[0].workloads.probe.lossPercent], ['done', undefined, 0]);
  assert.is((await controller.ended(queued.id)).state, 'done');
  assert.equal((await controller.get(`/api/runs/${id}/samples`)).slice(0, samples.length), samples);
  stream.destroy();
});

test('runs outlast the controller, whether it is stopped or killed', async () => {
  const folder = scratch();
  assert.is(hyperbed(['run', 'ping', '--data', folder]).status, 0);
  const ids = [];
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    const controller = await startController(['--data', folder]);
    ids.push((await controller.post('/api/runs', { ...LIVE, set: { ...LIVE.set, duration: '1h' } })).id);
    await controller.measured(ids.at(-1), signal === 'SIGTERM' ? 500 : 6500);
    controller.signal(signal);
    await controller.exited;
  }
  const controller = await startController(['--data', folder]);
  assert.equal(
    (await controller.get('/api/runs')).map(({ state }) => state),
    ['failed', 'stopped', 'done'],
  );
  for (const id of ids)
    assert.ok((await controller.get(`/api/runs/${id}`)).result.runs[0].workloads.probe.received > 0);
});

test('Ctrl-C on a client stops its run on the controller, and prints the partial result', async () => {
  const controller = await startController();
  const running = started(process.execPath, [
    MAIN,
    'run',
    'ping',
    '--set',
    'duration=30d',
    '--json',
    '--cluster',
    controller.url,
  ]);
  const { id } = await eventually('the run', async () => (await controller.get('/api/runs'))[0]);
  await controller.measured(id, 1000);
  running.child.kill('SIGINT');
  assert.is(await running.ended, 130);
  assert.equal(
    [JSON.parse(running.stdout).partial, (await controller.get(`/api/runs/${id}`)).state],
    [true, 'stopped'],
  );
});

test('a mistake in a submitted scenario comes back with its file and line', async () => {
  const controller = await startController();
  const file = saved('mine.yaml', 'hosts:\n  a: { core: 1 }');
  const { status, stderr } = hyperbed(['run', file, '--cluster', controller.url]);
  assert.equal([status, stderr], [2, `${file}:2:8: hosts.a.core: unknown key "core": did you mean "cores"?\n`]);
  assert.is(
    await statusOf(
      controller.url,
      '/api/runs',
      { 'content-type': 'application/yaml' },
      readFileSync(shippedPath('ping')),
    ),
    201,
  );
});

test("the dissertation's scenarios are listed, served and run", async () => {
  const controller = await startController();
  const name = 'thesis/vslicer-waits';
  assert.ok((await controller.get('/api/scenarios')).includes(name));
  const answer = await fetch(`${controller.url}/api/scenarios/${encodeURIComponent(name)}`);
  assert.is(await answer.text(), readFileSync(shippedPath(name), 'utf8'));
  assert.ok((await controller.post('/api/runs', { shipped: name, variants: ['credit'] })).id);
});

test("a request cannot load a plugin or read the server's files", async () => {
  const controller = await startController();
  const file = saved('private.yaml', 'name: private\nhosts: { a: {} }');
  const attempts = [
    [{ scenario: file }, 400],
    [{ file }, 400],
    [{ shipped: file.replace('.yaml', '') }, 404],
    [{ shipped: '../../compose/default' }, 404],
    [{ shipped: 'ping', plugins: ['x.js'] }, 400],
    [{ shipped: 'ping', set: { plugins: ['x.js'] } }, 400],
  ];
  for (const [body, status] of attempts)
    assert.is((await controller.call('POST', '/api/runs', body)).status, status, JSON.stringify(body));
  for (const path of ['/api/scenarios/..%2F..%2Fcompose%2Fdefault', '/api/runs/..%2F..'])
    assert.is((await controller.call('GET', path)).status, 404);
  assert.is(hyperbed(['run', 'ping', '--cluster', controller.url, '--plugin', 'x.js']).status, 2);
  assert.equal(await controller.get('/api/runs'), []);
});

test('foreign Host and Origin headers, forms and oversized bodies are refused', async () => {
  const { url } = await startController(['--allow-host', 'lab.example']);
  const json = { 'content-type': 'application/json' };
  const cases = [
    [200, '/api/runs', { host: 'localhost:1' }],
    [200, '/api/runs', { host: '[::1]:1' }],
    [200, '/api/runs', { host: 'LAB.example' }],
    [200, '/api/runs', { origin: url }],
    [403, '/api/runs', { host: 'evil.example' }],
    [403, '/healthz', { host: '127.0.0.1.evil.example' }],
    [403, '/api/runs', { origin: 'http://evil.example' }],
    [403, '/api/runs', { origin: 'http://127.0.0.1:1' }],
    [403, '/api/events', { origin: 'null' }],
    [415, '/api/runs', { 'content-type': 'text/plain' }, '{"shipped":"ping"}'],
    [400, '/api/runs', json, '{'],
    [413, '/api/runs', { ...json, 'content-length': 3e6 }, '{'],
  ];
  for (const [status, ...call] of cases) assert.is(await statusOf(url, ...call), status, JSON.stringify(call));
});

test('any binding but loopback needs a token, and a token is then demanded', async () => {
  for (const [env, message] of [
    [{}, 'needs a token'],
    [{ HYPERBED_TOKEN: 'short' }, '16 or more'],
  ]) {
    const { status, stderr } = hyperbed(['serve', '--host', '0.0.0.0', '--data', scratch()], {
      env: { ...process.env, ...env },
    });
    assert.is(status, 2);
    assert.match(stderr, message);
  }
  const { url } = await startController([], { HYPERBED_TOKEN_FILE: saved('token', `${TOKEN}\n`) });
  const statuses = [
    ['/api/runs'],
    ['/metrics'],
    ['/%61pi/runs'],
    ['/api/runs', { authorization: 'Bearer wrong' }],
    ['/healthz'],
  ];
  assert.equal(await Promise.all(statuses.map((call) => statusOf(url, ...call))), [401, 401, 401, 401, 200]);
  assert.match(hyperbed(['run', 'ping', '--cluster', url]).stderr, 'HYPERBED_TOKEN');
  assert.is((await runOn(url, ['ping'], { HYPERBED_TOKEN: TOKEN })).runs.length, 2);
});

test('a port in use is named', async () => {
  const { url } = await startController();
  const { status, stderr } = hyperbed(['serve', '--port', new URL(url).port, '--data', scratch()]);
  assert.is(status, 1);
  assert.match(stderr, /EADDRINUSE.*--port/);
});

test.run();

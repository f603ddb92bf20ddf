// Real servers and Hyperbed's own processes, on free ports of loopback. None outlives the test's process.

import { once } from 'node:events';
import { createServer } from 'node:net';
import { TetheredChild } from '#services/system/programs';
import { eventually, MAIN, scratch } from './cli.js';
import { which } from './needs.js';

export const HAS_NATS = [which('nats-server'), 'apt-get install nats-server'];
export const HAS_REDIS = [which('redis-server'), 'apt-get install redis-server'];

let children = [];

export function stopAll() {
  return Promise.all(children.splice(0).map((child) => child.stop()));
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function launch(program, args, ready, env) {
  const child = new TetheredChild(program, args, env);
  children = [...children, child];
  await eventually(`${program} ${args.join(' ')}`, () => ready.test(child.output) || !child.running);
  if (!child.running) throw new Error(`${program} ended: ${child.output}`);
  return Object.assign(child, { signal: (name) => child.child.kill(name) });
}

/** `again` starts the same server on the same port. */
export async function startNats(args = [], port = undefined) {
  const own = port ?? (await freePort());
  const server = await launch(
    which('nats-server'),
    ['--addr', '127.0.0.1', '--port', String(own), ...args],
    /Server is ready/,
  );
  return Object.assign(server, { url: `nats://127.0.0.1:${own}`, again: () => startNats(args, own) });
}

export async function startRedis(port = undefined, folder = scratch()) {
  const own = port ?? (await freePort());
  const args = [
    '--bind',
    '127.0.0.1',
    '--port',
    String(own),
    '--dir',
    folder,
    '--appendonly',
    'yes',
    '--appendfsync',
    'always',
  ];
  const server = await launch(which('redis-server'), args, /Ready to accept/);
  return Object.assign(server, { url: `redis://127.0.0.1:${own}`, again: () => startRedis(own, folder) });
}

export function startAgents(url, names, args = []) {
  return Promise.all(
    names.map((name) =>
      launch(process.execPath, [MAIN, 'agent', '--nats', url, '--name', name, ...args], /waiting for a host/),
    ),
  );
}

export function startWorker(url, args = []) {
  return launch(process.execPath, [MAIN, 'worker', '--nats', url, '--workers', '1', ...args], /waiting for cells/);
}

export async function startController(args = [], env = {}) {
  const store = args.includes('--redis') || args.includes('--data') ? [] : ['--data', scratch()];
  const server = await launch(process.execPath, [MAIN, 'serve', '--port', '0', ...store, ...args], /listening on/, env);
  return Object.assign(server, apiAt(/listening on (\S+)/.exec(server.output)[1]));
}

/** Calls on a controller. `get` and `post` throw unless they succeed. */
export function apiAt(url) {
  const call = async (method, path, body) => {
    const headers = body ? { 'content-type': 'application/json' } : {};
    const response = await fetch(url + path, { method, headers, body: body && JSON.stringify(body) });
    const text = await response.text();
    return {
      status: response.status,
      body: response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text,
    };
  };
  const succeeding = (method) => async (path, body) => {
    const answer = await call(method, path, body);
    if (answer.status >= 300) throw new Error(`${method} ${path}: ${answer.status} ${JSON.stringify(answer.body)}`);
    return answer.body;
  };
  const get = succeeding('GET');
  const until = (id, what, holds, timeoutMs) =>
    eventually(
      what,
      async () => {
        const run = await get(`/api/runs/${id}`);
        return holds(run) && run;
      },
      timeoutMs,
    );
  return {
    url,
    call,
    get,
    post: succeeding('POST'),
    until,
    ended: (id) => until(id, 'the run to end', (run) => run.endedAt, 240_000),
    /** Resolves once a sample has measured at least `ms`. */
    measured: (id, ms) => until(id, 'a sample', (run) => run.result?.runs.at(-1)?.measuredMs >= ms || run.endedAt),
  };
}

// How soon a live fault is in force, beside a request that changes nothing.

import { setTimeout as sleep } from 'node:timers/promises';
import { crowd } from '../support/scenarios.js';
import { HAS_NATS, startAgents, startController, startNats, stopAll } from '../support/servers.js';

const FAULTS = 200;
/** On the real clock, the answer can come this long before the fault has acted: a checkpoint, or the agents' notice. */
const NOTICE_MS = 10;

const p99 = (timesMs) => timesMs.sort((a, b) => a - b)[Math.ceil(0.99 * timesMs.length) - 1];

async function timed(action) {
  const startedMs = performance.now();
  await action();
  return performance.now() - startedMs;
}

async function measure(api, what, clock, noticeMs) {
  const scenario = {
    clock,
    duration: 'forever',
    network: { netem: 'delay 1ms' },
    hosts: { client: {}, xen: { vms: crowd(4) } },
    workloads: {
      probe: { type: 'ping', from: 'client', to: 'web' },
      stream: { type: 'udp', from: 'client', to: 'web', rate: '20mbit' },
    },
  };
  const { id } = await api.post('/api/runs', { scenario });
  await api.measured(id, 1000);
  const [added, asked] = [[], []];
  for (let count = 0; count < FAULTS; count++) {
    await sleep(20 * Math.random());
    const fault = { type: 'netem', from: 'client', netem: 'delay 5ms', for: '5ms' };
    added.push(noticeMs + (await timed(() => api.post(`/api/runs/${id}/faults`, fault))));
    await sleep(20 * Math.random());
    asked.push(await timed(() => api.get('/api/agents')));
  }
  await api.post(`/api/runs/${id}/stop`);
  return {
    what: `A live fault, ${what}`,
    figure: `in force after ${p99(added).toFixed(1)} ms at p99; a request that does nothing takes ${p99(asked).toFixed(1)} ms`,
    target: '50 ms',
    met: p99(added) <= 50,
  };
}

export default async function* chaos() {
  try {
    const embedded = await startController();
    yield await measure(embedded, 'embedded on the real clock', 'real', NOTICE_MS);
    yield await measure(embedded, 'embedded on the virtual clock', 'virtual', 0);
    if (!HAS_NATS[0]) return yield { what: 'A live fault on agents', figure: `skipped. To enable: ${HAS_NATS[1]}` };
    const { url } = await startNats();
    const [api] = await Promise.all([startController(['--nats', url]), startAgents(url, ['client', 'xen'])]);
    yield await measure(api, 'on agents on the real clock', 'real', NOTICE_MS);
    yield await measure(api, 'on agents on the virtual clock', 'virtual', 0);
  } finally {
    await stopAll();
  }
}

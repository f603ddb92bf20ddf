import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { parseScenario } from 'hyperbed';
import { pageOf } from '#services/dashboard/page';
import { execute } from '#services/runner/execute';
import { embedded } from '#services/runner/placement';
import { compiledOf } from '#services/runner/scenario';
import { Scenes } from '#services/runner/scene';
import { HAS_CHROMIUM, launchBrowser, openPage } from '../support/browser.js';
import { scratch } from '../support/cli.js';
import { crowd, hosted } from '../support/scenarios.js';
import { HAS_NATS, startAgents, startController, startNats, stopAll } from '../support/servers.js';
import { settings, timedRun } from './measure.js';

const LIVE = { clock: 'real', duration: 'forever', warmup: '0s', network: { netem: 'delay 1ms' } };
const PING = hosted({ vms: crowd(4) }, { type: 'ping' }, LIVE);

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function watching(browser, scenario, args = []) {
  const controller = await startController(args);
  const { id } = await controller.post('/api/runs', { scenario });
  const page = await openPage(browser, controller.url);
  await page.locator('#latency').waitFor();
  return { controller, id, page };
}

/** Runs in the page: the time from asking for a change of scheduler to the frames that show it and its figures. */
async function timeChange([id, scheduler, label]) {
  const startedMs = performance.now();
  const body = JSON.stringify({ type: 'scheduler', host: 'xen', scheduler });
  await fetch(`api/runs/${id}/faults`, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  const answeredMs = performance.now() - startedMs;
  const text = (selector) => document.querySelector(selector)?.textContent;
  const until = async (holds) => {
    while (!holds() && performance.now() - startedMs < 5000) await new Promise(requestAnimationFrame);
    return performance.now() - startedMs;
  };
  const namedMs = await until(() => text('.verdict p').includes(`under ${label}.`));
  // The sample that names the change covers the time before it. The next has its figures.
  const measured = text('#measured');
  return { answeredMs, namedMs, figuresMs: await until(() => text('#measured') !== measured) };
}

async function* changes(browser, where, args) {
  const { id, page } = await watching(browser, PING, args);
  const times = [];
  for (let round = 0; round < 8; round++) {
    // Each change meets another phase of the samples.
    await sleep(1400 + 130 * round);
    times.push(await page.evaluate(timeChange, [id, ...(round % 2 ? ['credit', 'credit'] : ['vslicer', 'vSlicer'])]));
  }
  const of = (key) => times.map((each) => each[key]);
  for (const [what, key] of [
    ['a change of scheduler reaches', 'namedMs'],
    ['the first figures after it reach', 'figuresMs'],
  ]) {
    const worstMs = Math.max(...of(key));
    yield {
      what: `${what} the page, ${where}`,
      figure: `median ${median(of(key)).toFixed(0)} ms, worst of 8 ${worstMs.toFixed(0)} ms; the API alone answers in ${median(of('answeredMs')).toFixed(0)} ms`,
      target: '500 ms',
      met: worstMs <= 500,
    };
  }
  await page.close();
  await stopAll();
}

/** Runs in the page. */
async function frameGapsMs(forMs) {
  const times = [await new Promise(requestAnimationFrame)];
  while (times.at(-1) - times[0] < forMs) times.push(await new Promise(requestAnimationFrame));
  return times.slice(1).map((atMs, index) => atMs - times[index]);
}

async function framesWith(browser, hosts) {
  const names = Array.from({ length: hosts }, (_, index) => `h${index}`);
  const vmsOf = (host) => ({ [`${host}-web`]: { load: '100%' }, [`${host}-noisy`]: { count: 3, load: '100%' } });
  const pingOf = (host, index) => ({ type: 'ping', from: `${names.at(index - 1)}-noisy1`, to: `${host}-web` });
  const { controller, page } = await watching(browser, {
    ...LIVE,
    hosts: Object.fromEntries(names.map((host) => [host, { vms: vmsOf(host) }])),
    workloads: Object.fromEntries(names.map((host, index) => [`ping-${host}`, pingOf(host, index)])),
  });
  const gapsMs = [];
  for (const view of ['overview', 'cluster', 'host', 'workloads']) {
    await page.goto(`${controller.url}/#/live/${view}`);
    await sleep(500);
    gapsMs.push(...(await page.evaluate(frameGapsMs, 4000)));
  }
  await page.close();
  await stopAll();
  const perSecond = (1000 * gapsMs.length) / gapsMs.reduce((sum, ms) => sum + ms);
  const longestMs = Math.max(...gapsMs);
  return { perSecond, longestMs, text: `${perSecond.toFixed(1)} frames/s, the longest ${longestMs.toFixed(0)} ms` };
}

async function* smoothness(browser) {
  const [large, small] = [await framesWith(browser, 50), await framesWith(browser, 1)];
  yield {
    what: '50 hosts and 200 VMs, over four live views',
    figure: `${large.text}; with one host ${small.text}`,
    target: '50 frames/s, none over 100 ms',
    met: large.perSecond >= 50 && large.longestMs <= 100,
  };
}

/** A proxy in front of a real controller sends its samples round and round, which makes an hour pass in a minute or so. */
async function* pageMemory(browser) {
  const controller = await startController();
  const { id } = await controller.post('/api/runs', { scenario: PING });
  const run = await controller.measured(id, 2500);
  const [first, ...samples] = await controller.get(`/api/runs/${id}/samples`);
  let stream;
  const proxy = createServer((incoming, response) => {
    if (incoming.url === '/api/events') {
      stream = response.writeHead(200, { 'content-type': 'text/event-stream' });
      stream.write(`event: run\ndata: ${JSON.stringify(run)}\n\n`);
      return;
    }
    const pass = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    request(controller.url + incoming.url, { headers: incoming.headers }, pass)
      .on('error', () => response.destroy())
      .end();
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const page = await openPage(browser, `http://127.0.0.1:${proxy.address().port}`);
  await page.locator('#latency').waitFor();
  const devtools = await page.context().newCDPSession(page);
  const heapsMB = [];
  for (let second = 1; second <= 3600; second++) {
    const sample = { ...samples[second % samples.length], atMs: first.atMs + 1000 * (second + 100) };
    stream.write(`event: sample\ndata: ${JSON.stringify({ runId: id, sample })}\n\n`);
    await page.evaluate('new Promise(requestAnimationFrame)');
    if (second !== 900 && second !== 3600) continue;
    await devtools.send('HeapProfiler.collectGarbage');
    heapsMB.push((await devtools.send('Runtime.getHeapUsage')).usedSize / 1e6);
  }
  const followed = /^3,\d{3}\ss measured/.test(await page.locator('#measured').innerText());
  yield {
    what: "the page's heap after an hour's samples, sent at once",
    figure: `${heapsMB[1].toFixed(1)} MB; after a quarter of them ${heapsMB[0].toFixed(1)} MB`,
    target: 'within 10%',
    met: followed && heapsMB[1] <= 1.1 * heapsMB[0],
  };
  await page.close();
  proxy.close().closeAllConnections();
  await stopAll();
}

/** The heap is read after a collection, since a process's peak also holds what V8 has not troubled to free. */
async function* runMemory() {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const scenario = parseScenario(hosted({ vms: crowd(4) }, { type: 'ping' }, { duration: '3h' }));
  const heapsMB = [];
  await execute(scenario, embedded({}), {
    onTimeline: new Scenes(compiledOf(scenario).plans).extend,
    onSample({ atMs }) {
      if (atMs < (heapsMB.length === 0 ? 1.8e6 : 10.8e6)) return;
      collect();
      heapsMB.push(process.memoryUsage().heapUsed / 1e6);
    },
  });
  yield {
    what: 'the heap of a watched run after 3 h of model time',
    figure: `${heapsMB[1].toFixed(1)} MB; after 30 min ${heapsMB[0].toFixed(1)} MB`,
    target: 'within 10%',
    met: heapsMB[1] <= 1.1 * heapsMB[0],
  };
}

async function* stalled(browser) {
  const controller = await startController();
  const set = { duration: '20s' };
  const timed = async () => {
    const { id } = await controller.post('/api/runs', { shipped: 'ack-offload', variants: ['vturbo'], set });
    // Asking often would itself slow the run.
    while (!(await controller.get(`/api/runs/${id}`)).endedAt) await sleep(500);
    const { startedAt, endedAt, result } = await controller.get(`/api/runs/${id}`);
    return { seconds: (Date.parse(endedAt) - Date.parse(startedAt)) / 1000, runs: result.runs };
  };
  const withStalledReaders = async () => {
    const page = await openPage(browser, controller.url);
    await page.locator('#connection').getByText('Connected').waitFor();
    const devtools = await page.context().newCDPSession(page);
    await devtools.send('Debugger.enable');
    await devtools.send('Debugger.pause');
    // Chromium goes on reading for a page that hangs, so a socket that does not stands beside it.
    const [socket] = await once(request(`${controller.url}/api/events`).end(), 'response');
    const outcome = await timed();
    socket.destroy();
    await page.close();
    return outcome;
  };
  await timed();
  const [alone, watched] = [[], []];
  for (let round = 0; round < 5; round++) {
    alone.push(await timed());
    watched.push(await withStalledReaders());
  }
  await stopAll();
  const [aloneSeconds, watchedSeconds] = [alone, watched].map((all) => median(all.map(({ seconds }) => seconds)));
  yield {
    what: '20 s of TCP under vTurbo, with a stalled browser',
    figure: `${watchedSeconds.toFixed(2)} s; with none ${aloneSeconds.toFixed(2)} s`,
    target: 'within 10%',
    met: watchedSeconds <= 1.1 * aloneSeconds,
  };
  const args = ['ack-offload', '--variant', 'vturbo', ...settings(set)];
  const [plain, reported] = [timedRun(args), timedRun([...args, '--report', join(scratch(), 'report.html')])];
  const same = [...watched, reported].every(({ runs }) => isDeepStrictEqual(runs, plain.runs));
  yield {
    what: 'the same run, watched and unwatched',
    figure: `${same ? 'the same result' : 'different results'}; ${reported.seconds.toFixed(2)} s with --report and ${plain.seconds.toFixed(2)} s without`,
    target: 'the same result',
    met: same,
  };
}

export default async function* measure() {
  const page = pageOf();
  const kilobytes = gzipSync(page).length / 1000;
  yield {
    what: 'the dashboard, gzipped',
    figure: `${kilobytes.toFixed(0)} kB; ${(Buffer.byteLength(page) / 1000).toFixed(0)} kB as it is`,
    target: '150 kB',
    met: kilobytes < 150,
  };
  yield* runMemory();
  if (!HAS_CHROMIUM[0]) return yield { what: 'the dashboard in a browser', figure: `skipped: ${HAS_CHROMIUM[1]}` };
  const browser = await launchBrowser();
  try {
    yield* changes(browser, 'hosts in the controller');
    if (HAS_NATS[0]) {
      const { url } = await startNats();
      await startAgents(url, ['client', 'xen']);
      yield* changes(browser, 'hosts on agents', ['--nats', url]);
    }
    yield* smoothness(browser);
    yield* pageMemory(browser);
    yield* stalled(browser);
  } finally {
    await browser.close();
    await stopAll();
  }
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'nats';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { eventually, hyperbed, MAIN, saved, scratch, started } from '../../support/cli.js';
import { testIf } from '../../support/needs.js';
import { HAS_NATS, startNats, startWorker, stopAll } from '../../support/servers.js';
import { gated, journalOf, LOSSY } from '../../support/sweeps.js';

const natsTest = testIf(...HAS_NATS);
const FILE = saved('lossy.json', JSON.stringify(LOSSY));

const sweeps = [];
function sweepOn(url, args, out) {
  const command = [MAIN, 'sweep', ...args, '--seeds', '1', '--json', '--cluster', url, '--out', out];
  sweeps.push(started(process.execPath, command));
  return sweeps.at(-1);
}

test.after.each(() => {
  for (const { child } of sweeps.splice(0)) child.kill('SIGKILL');
  return stopAll();
});

/** The count and the mean at each point. */
async function figuresOf(sweep) {
  assert.is(await sweep.ended, 0, sweep.stderr);
  const figures = JSON.parse(sweep.stdout).points.map((point) => point.figures['workloads.step.number']);
  return figures.map(({ count, mean }) => `${count} of ${mean}`);
}

async function messagesOn(url) {
  const connection = await connect({ servers: url });
  const streams = await (await connection.jetstreamManager()).streams.list().next();
  await connection.close();
  return Object.fromEntries(streams.map(({ config, state }) => [config.name, state.messages]));
}

natsTest("a killed or stalled worker's cell is run again and counted once, and a slow one is left alone", async () => {
  const { url } = await startNats(['--jetstream', '--store_dir', scratch()]);
  const { args, plugin, open, starts, processOf } = gated('1..3');
  const out = scratch();
  const sweep = sweepOn(url, args, out);
  const workers = await Promise.all([1, 2, 3, 4].map(() => startWorker(url, plugin)));
  await eventually('three cells to start', () => starts().length === 3);
  const [killed, stalled] = [1, 2].map((number) => workers.find(({ child }) => child.pid === processOf(number)));
  killed.signal('SIGKILL');
  stalled.signal('SIGSTOP');
  open(1, 2);
  await eventually('the spare worker to run both', () => journalOf(out).length === 2);
  // It now hands in a second result for the same cell.
  stalled.signal('SIGCONT');
  await eventually('the second result', () => /finished a cell/.test(stalled.output));
  open(3);
  assert.equal(await figuresOf(sweep), ['1 of 1', '1 of 2', '1 of 3']);
  assert.equal(starts().sort(), [1, 1, 2, 2, 3]);
  assert.is(journalOf(out).length, 3);
  assert.equal(await messagesOn(url), { HYPERBED_CELLS: 0, HYPERBED_OUTCOMES: 0 });
});

natsTest('a killed sweep collects what was done meanwhile, and outlives a broker that loses everything', async () => {
  const broker = await startNats(['--jetstream', '--store_dir', scratch()]);
  const { args, plugin, open, starts } = gated('1..3');
  const out = scratch();
  const first = sweepOn(broker.url, args, out);
  await eventually('a word on workers', () => /no worker with this build/.test(first.stderr));
  await startWorker(broker.url, plugin);
  await eventually('a cell to start', () => starts().length === 1);
  first.child.kill('SIGKILL');
  await first.ended;
  open(1);
  await eventually('the next cell to start', () => starts().length === 2);

  const second = sweepOn(broker.url, args, out);
  await eventually('the result that waited', () => journalOf(out).length === 1);
  await broker.stop();
  await startNats(['--jetstream', '--store_dir', scratch()], Number(new URL(broker.url).port));
  open(2, 3);
  assert.equal(await figuresOf(second), ['1 of 1', '1 of 2', '1 of 3']);
  assert.is(starts().lastIndexOf(1), 0);
});

natsTest('--cluster local writes the same tables as threads do, and a broker without JetStream is named', async () => {
  const tables = [[], ['--cluster', 'local']].map((flags) => {
    const out = scratch();
    const { status, stderr } = hyperbed(['sweep', FILE, '--vary', 'hosts.a.cores=1,2', '--out', out, ...flags]);
    assert.is(status, 0, stderr);
    return ['runs.csv', 'summary.csv'].map((name) => readFileSync(join(out, name), 'utf8'));
  });
  assert.equal(tables[1], tables[0]);
  const refused = sweepOn((await startNats()).url, [FILE], scratch());
  assert.is(await refused.ended, 1);
  assert.match(refused.stderr, 'nats-server --jetstream');
});

test.run();

import { parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { near, runOne } from '../../support/scenarios.js';

function site(options, rest = {}) {
  return {
    duration: '10s',
    hosts: { users: { cores: 4 }, web: {}, db: {}, files: {} },
    workloads: { site: { type: 'olio', from: 'users', web: 'web', db: 'db', files: 'files', ...options } },
    ...rest,
  };
}

const figuresOf = async (...args) => (await runOne(site(...args))).workloads.site;

/** Table 3.2 of the dissertation, for one instance on vanilla Xen: the real driver's counts. */
const REAL_MIX = {
  homePage: 4028,
  login: 1629,
  tagSearch: 5183,
  eventDetail: 3856,
  personDetail: 405,
  addPerson: 127,
  addEvent: 300,
};

test("a site that keeps up serves each user once in a cycle, in the real driver's mix", async () => {
  const { operations, operationsPerSecond, mix, failed } = await figuresOf({ users: 500, pageCycles: 1e6 });
  // Three standard deviations of a Poisson count of 1000, and of a share of a third in it.
  near(operationsPerSecond, 500 / 5, 9.5);
  for (const [name, count] of Object.entries(REAL_MIX)) near(mix[name] / operations, count / 15528, 0.045, name);
  assert.is(failed, 0);
});

test("a saturated site runs at its web server's rate, and obeys Little's law", async () => {
  const options = { users: 20, cycle: '1ms', ramp: '5s', pageCycles: 160e6 };
  const { operationsPerSecond, responseMs } = await figuresOf(options, { duration: '30s' });
  // A page takes 50 ms. A login, a search and an addition each ask for two, and the rest for one.
  const pages = 1 + (REAL_MIX.login + REAL_MIX.tagSearch + REAL_MIX.addPerson + REAL_MIX.addEvent) / 15528;
  near(operationsPerSecond, 20 / pages, 0.8);
  near((operationsPerSecond * responseMs.mean) / 1000, 20, 1);
});

test('an operation waits for each of its statements in turn', async () => {
  const network = { links: [{ from: 'web', to: 'db', netem: 'delay 100ms' }] };
  const { responseMs } = await figuresOf(
    { users: 1, cycle: '1ms', workers: 1, pageCycles: 0 },
    { network, duration: '30s' },
  );
  // The home page has the fewest, three.
  near(responseMs.min, 300, 15);
});

test('a tier that cannot be reached, or a ramp that never ends, brings a warning', async () => {
  const network = { links: [{ from: 'web', to: 'db', netem: 'loss 100%' }] };
  const cut = await runOne(site({ users: 2 }, { network, duration: '300s' }));
  assert.is(cut.workloads.site.operations, 0);
  assert.match(cut.warnings[0], /\d+ operations failed/);
  const early = await runOne(site({ users: 2, ramp: '20s' }));
  assert.is(early.workloads.site.operationsPerSecond, null);
  assert.match(early.warnings[0], 'within the ramp');
  assert.throws(() => parseScenario(site({ db: 'web' })), /site.db: "web" is the "web" too/);
});

test.run();

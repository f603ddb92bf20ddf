import { appendFileSync } from 'node:fs';
import { parseScenario, run } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runCells } from '#services/sweep/pool';
import { estimate, student95 } from '#services/sweep/statistics';
import { fingerprintOf } from '#services/system/fingerprint';
import { saved } from '../../support/cli.js';
import { across, near } from '../../support/scenarios.js';

const scenario = JSON.stringify(across('delay 2ms 1ms', { type: 'ping', interval: '10ms' }, { duration: '200ms' }));
const cell = (rest) => ({ file: 'scenario', scenario, variant: 'default', ...rest });

test('cells give what a plain run gives, in order, and those that throw or end their thread fail alone', async () => {
  const plugin = saved(
    'fatal.mjs',
    `const workload = (type, from) => ({ type, options: { from: { kind: 'endpoint' }, to: { kind: 'endpoint' } }, roles: { from } });
     const later = (act) => (guest) => { guest.thread().sleepUntil(1e6, act); return () => ({}); };
     export default { workloads: [
       workload('throws', later(() => { throw new Error('out of ideas'); })),
       workload('exits', later(() => process.exit(7))),
     ] };`,
  );
  const fatal = (type) => cell({ set: { 'workloads.probe': { type, from: 'a', to: 'b' } } });
  const cells = [cell({ seed: 1 }), fatal('throws'), fatal('exits'), cell({ set: { nonsense: 1 } }), cell({ seed: 2 })];
  const heard = [];
  const onOutcome = (_, index) => heard.push(index);
  const outcomes = await runCells(cells, { workers: 1, pluginFiles: [plugin], onOutcome });
  assert.equal(heard, [0, 1, 2, 3, 4]);
  assert.equal(outcomes[0].run, (await run(parseScenario(scenario, { seed: 1 }))).runs[0]);
  assert.match(outcomes[1].error, /out of ideas/);
  assert.match(outcomes[2].error, /status 7/);
  assert.match(outcomes[3].error, /nonsense/);
  assert.equal(outcomes[4].run, (await run(parseScenario(scenario, { seed: 2 }))).runs[0]);
});

test('a thread runs nothing with a plugin that has changed since the fingerprint was taken', async () => {
  const plugin = saved('idle.mjs', "export default { schedulers: [{ type: 'idle', create() {} }] };");
  const settings = { pluginFiles: [plugin], fingerprint: fingerprintOf([plugin]) };
  appendFileSync(plugin, '// edited');
  assert.match((await runCells([cell()], settings))[0].error, 'has changed since');
});

test('an abort drops the running cells and keeps the finished ones', async () => {
  const stop = new AbortController();
  const endless = cell({ set: { duration: 'forever' } });
  const outcomes = await runCells([endless, cell(), endless], {
    workers: 2,
    signal: stop.signal,
    onOutcome: () => stop.abort(),
  });
  assert.equal(
    outcomes.map((outcome) => outcome?.run.workloads.probe.sent),
    [undefined, 20, undefined],
  );
});

test("Student's quantiles are those of the closed forms and the printed tables", () => {
  near(student95(1), Math.tan(0.475 * Math.PI), 1e-9);
  near(student95(2), 0.95 * Math.sqrt(2 / (1 - 0.95 ** 2)), 1e-9);
  for (const [degrees, printed] of Object.entries({ 3: 3.182, 4: 2.776, 9: 2.262, 30: 2.042, 100: 1.984, 9999: 1.96 }))
    near(student95(Number(degrees)), printed, 0.0005, `t for ${degrees} degrees`);
});

test('an estimate has the textbook interval, none for one sample, and a width of zero for equal samples', () => {
  const { mean, margin95, min, max, count } = estimate([2, 4, 4, 4, 6]);
  assert.equal([count, mean, min, max], [5, 4, 2, 6]);
  near(margin95, 2.776 * Math.sqrt(2 / 5), 0.001);
  assert.is(estimate([3]).margin95, null);
  assert.is(estimate([0.1, 0.1, 0.1]).margin95, 0);
  assert.is(estimate([]), undefined);
});

test.run();

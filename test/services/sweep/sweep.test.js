import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseAxes } from '#services/sweep/axes';
import { summaryRows } from '#services/sweep/tables';
import { eventually, hyperbed, MAIN, saved, scratch, started } from '../../support/cli.js';
import { near, runOne } from '../../support/scenarios.js';
import { gated, journalOf, LOSSY } from '../../support/sweeps.js';

const FILE = saved('lossy.json', JSON.stringify(LOSSY));
const rowsOf = (file) =>
  readFileSync(file, 'utf8')
    .trimEnd()
    .split('\r\n')
    .map((line) => line.split(','));

test('a grid gives the mean and interval of the runs that it stands for, as JSON, CSV and plots', async () => {
  const out = join(scratch(), 'new');
  const netems = ['delay 1ms loss 10%', 'delay 1ms loss 30%'];
  const axes = ['--vary', 'workloads.probe.interval=500us,1ms', '--vary', `network.links.0.netem=${netems}`];
  const { status, stdout, stderr } = hyperbed([
    'sweep',
    FILE,
    ...axes,
    '--seeds',
    '4',
    '--seed',
    '7',
    '--json',
    '--out',
    out,
  ]);
  assert.is(status, 0, stderr);
  const { points, failures } = JSON.parse(stdout);
  assert.equal([points.length, failures, points[3].seeds], [4, [], [7, 8, 9, 10]]);
  assert.equal(points[1].set, { 'workloads.probe.interval': '500us', 'network.links.0.netem': netems[1] });

  const losses = [];
  for (const seed of [7, 8, 9, 10])
    losses.push((await runOne(LOSSY, { set: points[1].set, seed })).workloads.probe.lossPercent);
  const mean = losses.reduce((sum, loss) => sum + loss) / 4;
  const margin = (3.182 * Math.sqrt(losses.reduce((sum, loss) => sum + (loss - mean) ** 2, 0) / 3)) / 2;
  const figure = points[1].figures['workloads.probe.lossPercent'];
  near(figure.mean, mean, 1e-9);
  near(figure.margin95, margin, margin / 1000);
  assert.ok(margin > 0);

  const row = rowsOf(join(out, 'summary.csv')).find(
    ([interval, netem, , name]) =>
      interval === '500us' && netem === netems[1] && name === 'workloads.probe.lossPercent',
  );
  const { margin95, min, max } = figure;
  assert.equal(row.slice(4).map(Number), [4, figure.mean, figure.mean - margin95, figure.mean + margin95, min, max]);
  const [head, ...runs] = rowsOf(join(out, 'runs.csv'));
  assert.equal(
    runs.slice(4, 8).map((run) => Number(run[head.indexOf('workloads.probe.lossPercent')])),
    losses,
  );
  const plot = readFileSync(join(out, 'plot-2-1.svg'), 'utf8');
  for (const text of ['workloads.probe.interval (ms)', 'probe.lossPercent (%)', `0.netem=${netems[1]}, 0.5: `])
    assert.match(plot, text);
  assert.match(readFileSync(join(out, 'report.html'), 'utf8'), plot);
});

test('a sweep goes on after Ctrl-C, a kill and a torn line, runs nothing twice, and notices a changed scenario', async () => {
  const { args, open, starts } = gated('1..4');
  const out = scratch();
  const command = ['sweep', ...args, '--seeds', '1', '--workers', '1', '--out', out];
  for (const [step, signal, status] of [
    [1, 'SIGINT', 130],
    [2, 'SIGKILL', null],
  ]) {
    open(step);
    const running = started(process.execPath, [MAIN, ...command]);
    await eventually('a cell to hang', () => starts().includes(step + 1) && journalOf(out).length === step);
    running.child.kill(signal);
    assert.is(await running.ended, status);
    if (status) assert.match(running.stdout, /PARTIAL[\s\S]*\n1 +default +1\n2 +default +-/);
  }
  appendFileSync(join(out, 'journal.jsonl'), '\n{"key":"cut sho');
  open(3, 4);
  const { status, stdout, stderr } = hyperbed(command);
  assert.is(status, 0, stderr);
  assert.match(stderr, '2 of 4 runs are in');
  assert.match(stdout, /\n1 +default +1\n2 +default +2\n3 +default +3\n4 +default +4\n/);
  assert.equal(starts(), [1, 2, 2, 3, 3, 4]);
  assert.is(journalOf(out).length, 4);

  assert.is(hyperbed([...command, '--set', 'duration=2ms']).status, 0);
  assert.equal(starts().slice(6), [1, 2, 3, 4]);
});

test('a failed cell and a missed expectation are named, and cost the others nothing', () => {
  const { args, open } = gated('1,-1,2');
  open(1, 2);
  const cwd = scratch();
  const set = ['--set', 'expect=[workloads.step.number < 2]', '--set', 'name=../<b>'];
  const { status, stdout, stderr } = hyperbed(['sweep', ...args, ...set, '--seeds', '2'], { cwd });
  assert.is(status, 1);
  assert.match(stdout, /\n1 +default +1 ± 0\n-1 +default +-\n2 +default +2 ± 0\n/);
  assert.match(stderr, /failed: workloads.step.number=-1, default, seed 2: .*=HYPERLINK/);
  assert.match(stderr, 'number=2, default, seed 1: expected workloads.step.number < 2, got 2');
  assert.match(stderr, 'all seeds gave the same run');
  const out = join(cwd, /are in (sweeps.b-\w+)\./.exec(stderr)[1]);
  assert.match(readFileSync(join(out, 'runs.csv'), 'utf8'), "\r\n-1,default,1,,'=HYPERLINK");
  assert.not.match(readFileSync(join(out, 'report.html'), 'utf8'), '<b>');
});

const sweepJson = (...args) => JSON.parse(hyperbed(['sweep', FILE, '--json', '--out', scratch(), ...args]).stdout);

test('random schedules that draw the same faults from the first seed are still different points', async () => {
  const faults = (lasting) => [{ type: 'random', kinds: ['partition'], every: '100ms', lasting }];
  const runAt = (lasting, seed) => runOne(LOSSY, { set: { faults: faults(lasting) }, seed });
  let seed = 1;
  while ((await runAt('1ms', seed)).faults || !(await runAt('1ms', seed + 1)).faults) seed++;
  const set = ['--set', `faults=${JSON.stringify(faults('1ms'))}`, '--vary', 'faults.0.lasting=1ms,50ms'];
  const { points } = sweepJson(...set, '--seed', String(seed), '--seeds', '2');
  const means = [];
  for (const lasting of ['1ms', '50ms'])
    means.push(((await runAt(lasting, seed)).frames.dropped + (await runAt(lasting, seed + 1)).frames.dropped) / 2);
  assert.ok(means[1] > means[0]);
  assert.equal(
    points.map(({ figures }) => figures['frames.dropped'].mean),
    means,
  );
});

test("a fault's figures go by its name, and a blank figure and an axis that changes nothing are warned of", () => {
  const [loss, rtt] = ['lossPercent', 'latencyMs.mean'].map((name) => `faults.cut.workloads.probe.during.${name}`);
  const { points, warnings } = sweepJson(
    ...['--set', 'faults=[{ name: cut, type: partition, target: b }]', '--figure', `${loss},${rtt}`],
    ...['--vary', 'duration=10ms,10000us', '--vary', 'workloads.probe.interval=1ms,2ms', '--seeds', '1'],
  );
  assert.is(points[0].figures[loss].mean, 100);
  assert.ok(warnings.includes(`no run gave a number for ${rtt}.`));
  assert.equal(
    warnings.flatMap((warning) => /^every value of (\S+)/.exec(warning)?.[1] ?? []),
    ['duration'],
  );
});

test('the table keeps enough digits for the mean to stay inside its interval', () => {
  const findings = { shown: ['rate'], estimate: () => ({ count: 3, mean: 99.9962, margin95: 0.0012 }) };
  const grid = { axes: [], seeds: 3, points: [{ values: [], variant: 'default' }] };
  assert.is(summaryRows(grid, findings)[1][1], '99.9962 ± 0.0012');
});

test('bad input is refused before anything runs or is written', async () => {
  const cwd = scratch();
  const full = scratch();
  writeFileSync(join(full, 'summary.csv'), 'mine');
  const cases = [
    [['--vary', 'workloads.probe.intervl=1ms,2ms'], /--vary: workloads.probe.intervl: .*"interval"/],
    [['--vary', 'workloads.probe.interval=1ms,2'], /--vary: .* 2 needs a unit/],
    [['--figure', 'workloads.probe.rttMs.meen'], /--figure: .*"mean"/],
    [['--figure', 'rttMs.mean'], 'as in workloads.probe.rttMs.mean'],
    [['--seed', String(Number.MAX_SAFE_INTEGER)], 'start from a lower one'],
    [['--vary', 'hosts.a.cores=1..11', '--seeds', '100'], '1100 runs, which is over 1000: add --yes'],
    [['--vary', 'clock=virtual,real'], 'add --set clock=virtual'],
    [['--out', full], 'it holds files'],
  ];
  await Promise.all(
    cases.map(async ([args, message]) => {
      const running = started(process.execPath, [MAIN, 'sweep', FILE, ...args], { cwd });
      assert.is(await running.ended, 2, running.stderr);
      assert.match(running.stderr, message);
    }),
  );
  assert.not.ok(existsSync(join(cwd, 'sweeps')));
  assert.is(readFileSync(join(full, 'summary.csv'), 'utf8'), 'mine');
});

test('values are YAML, with ranges, and a list that cannot be meant is refused', () => {
  const valuesOf = (text) => parseAxes([`a.b=${text}`], [])[0].values;
  assert.equal(valuesOf('credit, {type: vslicer, microslice: 1ms},"x,y"'), [
    'credit',
    { type: 'vslicer', microslice: '1ms' },
    'x,y',
  ]);
  assert.equal(valuesOf('0,2..4,50%'), [0, 2, 3, 4, '50%']);
  for (const text of ['', '1,,2', '1,1', '5..1', '1..99999999', '1],[2']) assert.throws(() => valuesOf(text), /--vary/);
  for (const flags of [['a'], ['seed=1,2'], ['a..b=1'], ['c=1', 'c=2'], ['fixed[0]=1']])
    assert.throws(() => parseAxes(flags, ['fixed.0']), /--vary/);
});

test.run();

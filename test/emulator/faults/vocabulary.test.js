import { defineFault, loadScenario, parseScenario, run } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describePlan } from '#emulator/scenario/describe';
import { compiledOf } from '#services/runner/scenario';
import { crowd, hosted, near, runOne } from '../../support/scenarios.js';

const scenarioWith = (faults, rest) =>
  hosted({ vms: crowd(2) }, { type: 'ping' }, { duration: '20s', faults, ...rest });

const REFUSALS = [
  [{ type: 'partiton' }, 'faults[0].type: unknown fault type "partiton": did you mean "partition"?'],
  [{ type: 'pause', target: 'wbe' }, 'faults[0].target: unknown host or VM "wbe": did you mean "web"?'],
  [{ type: 'partition', between: ['client', ['xen', 'nosy1']] }, 'did you mean "noisy1"?'],
  [{ type: 'partition', between: ['client'] }, 'give two or more'],
  [{ type: 'partition', from: 'web', target: 'xen' }, 'give "from" and "to"'],
  [{ type: 'partition', from: 'web', to: 'web' }, 'named twice'],
  [{ type: 'netem', from: 'web', netem: 'delay 5ms; reboot' }, 'faults[0].netem'],
  [{ type: 'netem', from: 'web', netem: 'dealy 5ms' }, 'did you mean "delay"?'],
  [{ type: 'netem', from: 'web', netem: 'delay 5ms', engine: 'kernel' }, '"web" is a VM, and this takes a host'],
  [{ type: 'neighbour', host: 'client' }, 'client is bare metal'],
  [{ type: 'tune', vm: 'xen', weight: 1 }, 'write web or noisy1'],
  [{ type: 'tune', vm: 'web' }, 'it changes nothing'],
  [{ type: 'scheduler', host: 'xen', scheduler: 'vslcer' }, 'did you mean "vslicer"?'],
  [{ type: 'scheduler', host: 'xen', scheduler: 'cfs' }, 'cfs makes a KVM host'],
  [{ type: 'vread-crash', host: 'xen' }, 'has no vRead daemon'],
  [{ type: 'corrupt-block', datanode: 'web' }, 'has no HDFS'],
  [{ type: 'container-kill', host: 'xen' }, 'needs "clock: real"'],
  [{ type: 'pause', target: 'web', at: '20s' }, 'faults[0].at: it would never happen'],
  [{ type: 'pause', target: 'web', for: 5 }, 'needs a unit'],
  [{ type: 'pause', target: 'web', name: 'a.b' }, 'rename it'],
  [{ type: 'random', kinds: ['pasue'] }, 'did you mean "pause"?'],
  [{ type: 'random', kinds: ['vread-crash'] }, 'fits none of the targets'],
  [{ type: 'random', every: '1us' }, 'raise "every"'],
];

for (const [fault, words] of REFUSALS) {
  test(`${JSON.stringify(fault)} is refused`, () => {
    assert.throws(
      () => parseScenario(scenarioWith([fault])),
      (error) => error.name === 'ScenarioError' && error.message.includes(words),
    );
  });
}

test('a fault on containers is refused before a run that has none', async () => {
  const scenario = parseScenario(scenarioWith([{ type: 'broker-outage' }], { clock: 'real' }));
  assert.match(await run(scenario).catch(({ message }) => message), 'acts on a real container');
});

test('expect can name the figures around a fault, and is told of a wrong name', async () => {
  const faults = [{ name: 'spike', type: 'netem', to: 'web', netem: 'delay 50ms', at: '5s', for: '5s' }];
  const expect = ['during.latencyMs.p50 > 50', 'during.latencyMs.p50 < 50', 'recoveryMs < 500'].map(
    (check) => `faults.spike.workloads.probe.${check}`,
  );
  const { expectations } = await runOne(scenarioWith(faults, { expect }));
  assert.equal(
    expectations.map(({ passed }) => passed),
    [true, false, true],
  );
  assert.throws(() => parseScenario(scenarioWith(faults, { expect: ['faults.spik.startMs > 0'] })), /mean "spike"/);
});

test('a random schedule keeps to its kinds, targets, rate and bound, and follows its seed', () => {
  const drawn = (options, seed = 1) => {
    const random = { type: 'random', kinds: ['pause', 'tune'], targets: ['web'], every: '20ms', ...options };
    return compiledOf(parseScenario(scenarioWith([random], { seed }))).plans[0].faults;
  };
  const free = drawn({ lasting: '1ms', atOnce: 100 });
  // A Poisson count with a mean of 1000.
  near(free.length, 1000, 4 * Math.sqrt(1000));
  assert.equal([...new Set(free.map(({ type, options }) => `${type} ${options.target ?? options.vm}`))].sort(), [
    'pause web',
    'tune web',
  ]);
  const bound = drawn({ atOnce: 3 });
  const atOnce = bound.map(
    ({ startNs }) => bound.filter((each) => each.startNs <= startNs && each.endNs > startNs).length,
  );
  assert.is(Math.max(...atOnce), 3);
  assert.not.equal(drawn({}, 2), drawn({}));
  assert.equal(drawn({ seed: 5 }, 2), drawn({ seed: 5 }));
});

test('the checked form of a scenario with faults gives the same run', async () => {
  const random = parseScenario(scenarioWith([{ type: 'random', every: '300ms' }]));
  for (const scenario of [random, await loadScenario('noisy-neighbour', { variants: ['vslicer'] })]) {
    const { plans, registry } = compiledOf(scenario);
    assert.equal(await run(parseScenario(describePlan(plans[0], registry))), await run(scenario));
  }
});

test("a plugin's fault is built from the same effects, which end with it", async () => {
  const brownout = defineFault({
    type: 'brownout',
    options: { host: { kind: 'host' }, extra: { kind: 'time', default: '5ms' } },
    start(site, { host, extra }) {
      site.netem({ from: [host] }, `delay ${extra}ns`);
      site.timer(() => site.cut({ to: [host] })).set(site.nowNs + 2e9);
    },
  });
  const faults = [{ type: 'brownout', host: 'client', at: '1s', for: '1s' }];
  const result = await runOne(hosted({ vms: { web: {} } }, { type: 'ping' }, { duration: '5s', faults }), {
    plugins: [{ faults: [brownout] }],
  });
  const { before, during } = result.faults[0].workloads.probe;
  near(during.latencyMs.mean - before.latencyMs.mean, 5, 0.01);
  assert.is(result.workloads.probe.lossPercent, 0);
});

test.run();

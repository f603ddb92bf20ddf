import { loadScenario, parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describePlan } from '#emulator/scenario/describe';
import { compiledOf } from '#services/runner/scenario';

const GOOD = {
  clock: 'real',
  hosts: { model: {}, xen: { scheduler: 'vturbo', vms: { web: { guest: 'linux' } } } },
  workloads: {
    job: { type: 'command', vm: 'web', run: ['echo', ' a ', 3, true], env: { N: 1 } },
    probe: { type: 'ping', from: 'web', to: 'model' },
  },
  expect: ['workloads.job.exitCode == 0'],
};

const planOf = (scenario, set) => compiledOf(parseScenario(scenario, { set })).plans[0];

test('words are kept as they are, a line goes to the shell, and vTurbo leaves a Linux guest unpatched', () => {
  const plan = planOf(GOOD);
  assert.equal(plan.workloads[0].options.run, ['echo', ' a ', '3', 'true']);
  assert.equal(planOf(GOOD, { 'workloads.job.run': 'a | b' }).workloads[0].options.run, ['/bin/sh', '-c', 'a | b']);
  const text =
    'clock: real\nhosts: { a: { guest: linux } }\nworkloads: { b: { type: command, vm: a, run: [c, 0.10, 007, null], env: { D: 1e3 } } }';
  const { run, env } = planOf(text).workloads[0].options;
  assert.equal([run, env], [['c', '0.10', '007', 'null'], { D: '1e3' }]);
  assert.is(plan.hosts[1].guests[0].ackOffload, 'none');
  assert.equal(planOf(describePlan(plan, compiledOf(parseScenario(GOOD)).registry)), plan);
});

test('checking a scenario needs no privilege and runs nothing', async () => {
  assert.equal((await loadScenario('real-ping')).variants, ['credit', 'vslicer']);
});

const web = 'hosts.xen.vms.web';
for (const [path, value, message] of [
  ['clock', 'virtual', 'add "clock: real"'],
  ['speed', 0.5, 'keep real time'],
  ['hosts.xen.guest', 'linux', 'set this on a VM'],
  [`${web}.guest`, 'model', 'give it "guest: linux"'],
  [`${web}.guest`, 'linus', 'linux'],
  [`${web}.ackOffload`, 'backlog', "a patch to the guest's TCP"],
  [`${web}.sendOffload`, 'vflood', 'congestion control'],
  [`${web}.tcp.pacing`, true, 'only the modelled TCP'],
  ['faults', [{ at: '1s', type: 'tune', vm: 'web', ackOffload: 'backlog' }], "a patch to the guest's TCP"],
  ['hosts.many', { count: 300, guest: 'linux' }, 'over the limit of 256'],
  ['workloads.job.run', [], 'write a program'],
  ['workloads.job.run', ['find', {}], 'put it in quotes'],
  ['workloads.job.run', ['a\0'], 'NUL'],
  ['workloads.job.env', { 'A=B': 'c' }, 'cannot name a variable'],
  ['workloads.job.readyPort', 80, '"background: true"'],
  ['workloads.probe.size', '8B', '16B or more'],
]) {
  test(`${path}: ${JSON.stringify(value)} is refused`, () => {
    assert.throws(
      () => planOf(GOOD, { [path]: value }),
      (error) => error.name === 'ScenarioError' && error.message.includes(message),
    );
  });
}

test.run();

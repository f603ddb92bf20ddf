import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BUSY, crowd, dropsOf, near, runOne } from '../../support/scenarios.js';

const ping = (from, to) => ({ type: 'ping', from, to, interval: '10ms' });

/** Three bare hosts that ping each other, and a fault that lasts from 1 s to 2 s unless it says otherwise. */
function trio(faults, rest = {}) {
  return runOne({
    duration: '4s',
    hosts: { a: {}, b: {}, c: {} },
    workloads: { ab: ping('a', 'b'), ac: ping('a', 'c'), cb: ping('c', 'b') },
    faults: faults.map((fault) => ({ at: '1s', for: '1s', ...fault })),
    ...rest,
  });
}

const added = ({ before, during }) => during.latencyMs.mean - before.latencyMs.mean;

test('50 ms one way adds 50 ms to the RTT, and both ways adds 100, on that link alone', async () => {
  const delay = { type: 'netem', netem: 'delay 50ms' };
  const cases = [
    [{ from: 'a', to: 'b' }, [50, 0, 0]],
    [{ from: 'b', to: 'a' }, [50, 0, 0]],
    [{ between: ['a', 'b'] }, [100, 0, 0]],
    [{ from: 'a' }, [50, 50, 0]],
    [{ to: 'b' }, [50, 0, 50]],
    [{ target: 'b' }, [100, 0, 100]],
    [{ between: [['a', 'b'], 'c'] }, [0, 100, 100]],
  ];
  for (const [where, expected] of cases) {
    const [{ workloads }] = (await trio([{ ...delay, ...where }])).faults;
    for (const [index, { before, during, after }] of Object.values(workloads).entries()) {
      const what = `${JSON.stringify(where)} ${index}`;
      near(during.latencyMs.max - before.latencyMs.max, expected[index], 0.02, what);
      near(after.latencyMs.mean, before.latencyMs.mean, 0.02, what);
    }
  }
});

test("overlapping faults add to each other and to the link's own, and ending one leaves the other", async () => {
  const { faults } = await trio(
    [
      { type: 'netem', from: 'a', to: 'b', netem: 'delay 2ms', for: '2s' },
      { type: 'netem', from: 'a', netem: 'delay 3ms', at: '2s', for: '1500ms' },
    ],
    { network: { netem: 'delay 500us' } },
  );
  const [first, second] = faults.map(({ workloads }) => workloads.ab);
  const baseMs = first.before.latencyMs.mean;
  near(baseMs, 1, 0.05);
  near(second.before.latencyMs.mean, baseMs + 2, 0.02, 'the first alone');
  near(first.during.latencyMs.max, baseMs + 5, 0.02, 'both');
  near(first.after.latencyMs.mean, baseMs + 3, 0.02, 'the second alone');
  near(second.after.latencyMs.mean, baseMs, 0.02, 'neither');
});

test('two losses combine as independent chances do', async () => {
  const loss = (percent) => ({ type: 'netem', from: 'a', to: 'b', netem: `loss ${percent}%` });
  const stream = { type: 'udp', from: 'a', to: 'b', rate: '200mbit' };
  const { faults } = await trio([loss(10), loss(20)], { workloads: { stream }, duration: '2100ms' });
  near(faults[0].workloads.stream.during.lossPercent, 100 * (1 - 0.9 * 0.8), 1.5);
});

test('toggling A-B a hundred times costs A-C nothing', async () => {
  const rest = {
    network: { netem: 'delay 1ms 300us loss 1%' },
    workloads: { ab: ping('a', 'b'), ac: { type: 'udp', from: 'a', to: 'c', rate: '20mbit' }, ca: ping('c', 'a') },
  };
  // What b answers shares a's NIC and CPU, so b stays silent in the run that this one is held to.
  const silence = { type: 'partition', from: 'b', at: '0s', for: '1h' };
  const toggles = Array.from({ length: 100 }, (_, index) => ({
    type: 'partition',
    between: ['a', 'b'],
    at: `${30 * index + 100}ms`,
    for: '15ms',
  }));
  const [calm, toggled] = await Promise.all([trio([silence], rest), trio([silence, ...toggles], rest)]);
  assert.ok(toggled.drops.filter(({ at }) => at.endsWith('@a')).length > 90);
  assert.equal([toggled.workloads.ac, toggled.workloads.ca], [calm.workloads.ac, calm.workloads.ca]);
});

test('a fault of 0% changes no figure and no digest, between hosts or between the VMs of one', async () => {
  const scenario = {
    duration: '1s',
    network: { netem: 'delay 1ms 500us loss 1% duplicate 1%' },
    hosts: { client: {}, xen: { vms: crowd(3) } },
    workloads: {
      bulk: { type: 'tcp', from: 'client', to: 'web' },
      local: { type: 'tcp', from: 'noisy1', to: 'web' },
      probe: ping('client', 'web'),
    },
  };
  const fault = { type: 'netem', target: 'web', netem: 'loss 0% duplicate 0% corrupt 0%', at: '200ms', for: '500ms' };
  const { faults, ...rest } = await runOne({ ...scenario, faults: [fault] });
  assert.is(faults.length, 1);
  assert.equal(rest, await runOne(scenario));
});

test('a fault on a VM reaches its neighbours on Xen and on KVM, and spares theirs', async () => {
  for (const scheduler of ['credit', 'cfs']) {
    const { faults } = await runOne({
      duration: '3s',
      hosts: { client: {}, box: { cores: 4, scheduler, vms: { web: {}, db: {} } } },
      workloads: { inside: ping('db', 'web'), outside: ping('client', 'web'), other: ping('client', 'db') },
      faults: [{ type: 'netem', target: 'web', netem: 'delay 2ms', at: '1s', for: '1s' }],
    });
    for (const [name, expected] of Object.entries({ inside: 4, outside: 4, other: 0 }))
      near(added(faults[0].workloads[name]), expected, 0.05, `${scheduler} ${name}`);
  }
});

test('a delay at line rate loses nothing, where tc would drop all beyond 1000 frames', async () => {
  const stream = { type: 'udp', from: 'a', to: 'b', rate: '900mbit' };
  const loss = async (netem) => {
    const fault = { type: 'netem', from: 'a', netem, at: '0s' };
    return (await trio([fault], { workloads: { stream }, duration: '300ms' })).workloads.stream.lossPercent;
  };
  assert.is(await loss('delay 50ms'), 0);
  near(await loss('delay 50ms limit 1000'), 100 * (1 - 1000 / ((900e6 / 8 / 1470) * 0.05)), 1);
});

test('a partition drops all in its direction, a flap its share, and a rate limit holds to its rate', async () => {
  const stream = (from, to) => ({ type: 'udp', from, to, rate: '50mbit' });
  const rest = { workloads: { there: stream('a', 'b'), back: stream('b', 'a') }, duration: '2500ms' };
  const around = async (fault) => (await trio([{ from: 'a', to: 'b', ...fault }], rest)).faults[0].workloads;
  const cut = await around({ type: 'partition' });
  near(cut.there.during.lossPercent, 100, 0.05);
  assert.equal([cut.back.during.lossPercent, cut.there.after.lossPercent], [0, 0]);
  near(cut.there.recoveryMs, 0.5, 0.5);
  near((await around({ type: 'flap', down: '30ms', up: '70ms' })).there.during.lossPercent, 30, 0.2);
  // 1470 bytes of payload take 1536 on the wire.
  near((await around({ type: 'rate', rate: '10mbit' })).there.during.throughputMbit, (10 * 1470) / 1536, 0.05);
});

test('TCP recovers from a partition at its first retransmission after the end', async () => {
  const bulk = { type: 'tcp', from: 'a', to: 'b', rate: '20mbit' };
  const { faults } = await trio([{ type: 'partition', target: 'b', for: '2s' }], {
    workloads: { bulk },
    duration: '6s',
  });
  // Timeouts of 0.2, 0.4, 0.8 and 1.6 s end at 3.0 s, and a tail probe may come first.
  const { during, recoveryMs } = faults[0].workloads.bulk;
  assert.ok(during.throughputMbit < 0.05 && recoveryMs >= 1000 && recoveryMs < 1300, String(recoveryMs));
});

test('recovery is judged against all the calm time, and is not charged with a later fault', async () => {
  const harmless = { type: 'netem', from: 'c', netem: 'loss 0%', for: '990ms' };
  const { faults } = await trio([harmless, { type: 'partition', between: ['a', 'b'], at: '2s' }]);
  const [first, second] = faults.map(({ workloads }) => workloads.ab);
  assert.equal([first.recoveryMs, (second.recoveryMs ?? Infinity) < 10, second.during.perSecond], [null, true, 0]);

  const slow = { workloads: { ab: { ...ping('a', 'b'), interval: '1s' } }, duration: '30s' };
  const [{ workloads }] = (await trio([{ ...harmless, at: '2100ms' }], slow)).faults;
  assert.ok(workloads.ab.recoveryMs !== null && workloads.ab.recoveryMs <= 1000);
});

test('a timed partition heals on time although its target restarts meanwhile', async () => {
  const run = await runOne({
    duration: '4s',
    hosts: { client: {}, xen: { vms: { web: BUSY } } },
    workloads: { probe: ping('client', 'web') },
    faults: [
      { type: 'partition', from: 'xen', at: '1s', for: '2s' },
      { type: 'restart', target: 'xen', at: '1500ms', for: '500ms' },
    ],
  });
  const { during, after, recoveryMs } = run.faults[0].workloads.probe;
  assert.equal([during.lossPercent, after.lossPercent], [100, 0]);
  assert.ok(recoveryMs !== null && recoveryMs < 10);
  assert.equal(dropsOf(run), { 'partition1@xen fault partition': 150, 'xen fault crash': 50 });
});

test.run();

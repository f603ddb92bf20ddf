import { readFileSync } from 'node:fs';
import { loadScenario, run } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { hierarchies } from '#services/linux/cgroup';
import { command, HAS_LINUX, LINUX, linuxTest, runReal, script } from '../../support/linux.js';
import { testIf } from '../../support/needs.js';
import { BUSY, crowd, near } from '../../support/scenarios.js';

/** A real process loses time to whatever else the machine runs, so a test that counts on it has three tries. */
function patiently(body) {
  return async () => {
    for (let tries = 2; tries > 0; tries--)
      if (
        await body().then(
          () => true,
          () => false,
        )
      )
        return;
    await body();
  };
}

const AHEAD = '{ renice -15 $$; echo -15 >/proc/self/autogroup; } >/dev/null 2>&1';
/** Spins ahead of the machine's other work until it is interrupted, and then prints its CPU time in ms. */
const SPINNER = `${AHEAD}
  trap 'read ns _ </proc/$$/schedstat; echo $((ns / 1000000)); exit' INT; while :; do :; done`;
const spinner = (vm) => command(vm, SPINNER, { background: true });

linuxTest(
  "the real ping's mean is that of the schedulers' rounds",
  patiently(async () => {
    const set = { 'workloads.probe.run': 'ping -q -c 300 -w 30 -i 0.007 web' };
    const { runs } = await run(await loadScenario('real-ping', { set }));
    const [credit, vslicer] = runs.map(({ workloads }) => Number(/= [\d.]+\/([\d.]+)/.exec(workloads.probe.stdout)[1]));
    // A VM that is away for A in each round R keeps a probe waiting for A^2 / 2R.
    near(credit, 90 ** 2 / (2 * 120), 0.15 * 33.75, 'credit');
    near(vslicer, 30 ** 2 / (2 * 40), 2, 'vslicer');
  }),
);

for (const version of ['v2', 'v1']) {
  const mounted = HAS_LINUX && hierarchies().some((each) => each.version === version);
  // A machine need have only one of the two.
  if (HAS_LINUX && !mounted) continue;
  testIf(mounted, 'see "hyperbed doctor"')(
    `two spinners with weights of 2 to 1 get that much real CPU time, with the freezer of cgroup ${version}`,
    patiently(async () => {
      process.env.HYPERBED_FREEZER = version;
      const { workloads, vms } = await runReal({
        duration: '3s',
        hosts: { xen: { vms: { heavy: { ...LINUX, weight: 512 }, light: LINUX } } },
        workloads: { heavy: spinner('heavy'), light: spinner('light') },
      }).finally(() => delete process.env.HYPERBED_FREEZER);
      const [heavy, light] = [workloads.heavy, workloads.light].map(({ stdout }) => Number(stdout));
      near((100 * heavy) / (heavy + light), 66.7, 5, 'the share of real CPU time');
      near(vms.heavy.cpuPercent, 66.7, 5, "the vCPU's share");
      assert.ok(heavy + light < 1.1 * 3000, 'they had one core between them');
    }),
  );
}

linuxTest("processes share a vCPU with the VM's load and each other, and a sleeper leaves it idle", async () => {
  const { workloads, vms, warnings } = await runReal({
    duration: '1500ms',
    hosts: { xen: { cores: 2, vms: { loaded: { ...LINUX, ...BUSY }, idle: LINUX } } },
    workloads: { a: spinner('loaded'), b: spinner('loaded'), c: command('idle', 'sleep 60', { background: true }) },
  });
  const usedMs = Number(workloads.a.stdout) + Number(workloads.b.stdout);
  assert.ok(usedMs > 50 && usedMs < 0.7 * 1500, `${usedMs} ms`);
  assert.ok(vms.idle.cpuPercent < 15, `${vms.idle.cpuPercent}%`);
  assert.not.match(warnings.join(), 'programs in idle');
});

// v1's freezer keeps no count of CPU time.
if (!HAS_LINUX || hierarchies().some(({ version }) => version === 'v2')) {
  linuxTest("short-lived processes too share a vCPU with the VM's load", async () => {
    const line = `${AHEAD}; trap 'times; exit' INT; while :; do /bin/true; done`;
    const { workloads } = await runReal({
      duration: '1500ms',
      hosts: { xen: { vms: { web: { ...LINUX, ...BUSY } } } },
      workloads: { forks: command('web', line, { background: true }) },
    });
    const usedMs = workloads.forks.stdout.match(/[\d.]+(?=s)/g).reduce((sum, seconds) => sum + 1000 * seconds, 0);
    // Half of the run, and the 0.1 s for which it is thawed at the end.
    assert.ok(usedMs > 50 && usedMs < 750 + 100 + 150, `${usedMs} ms`);
  });
}

linuxTest('a run is degraded if programs wait for a real core while their vCPU runs', async () => {
  const [core] = /(?<=Cpus_allowed_list:\s)\d+/.exec(readFileSync('/proc/self/status', 'utf8'));
  const pinned = (vm) => command(vm, ['taskset', '-c', core, 'sh', '-c', 'while :; do :; done'], { background: true });
  const { fidelity } = await runReal({
    duration: '1500ms',
    hosts: { xen: { cores: 2, vms: { a: LINUX, b: LINUX } } },
    workloads: { a: pinned('a'), b: pinned('b') },
  });
  // Two vCPUs run all the time, on one real core.
  const starved = fidelity.reasons.flatMap(
    (reason) => /programs in (\w+) waited for a real core/.exec(reason)?.[1] ?? [],
  );
  assert.equal([fidelity.verdict, starved], ['degraded', ['a', 'b']]);
});

linuxTest(
  'under vTurbo, the kernel answers and takes data while the processes are frozen',
  patiently(async () => {
    const measure = async (scheduler) => {
      const { workloads } = await runReal({
        hosts: { client: LINUX, xen: { scheduler, vms: crowd(4, { ...LINUX, ...BUSY, receiveBuffer: '40MiB' }) } },
        workloads: {
          sink: command('web', 'iperf3 -s --forceflush', { background: true, readyOutput: 'Server listening' }),
          bulk: command('client', 'ping -q -c 40 -w 20 -i 0.007 web >&2; iperf3 -c web -t 2 -i 0 -J'),
        },
      });
      const meanMs = Number(/= [\d.]+\/([\d.]+)/.exec(workloads.bulk.stderr)[1]);
      return { meanMs, rate: JSON.parse(workloads.bulk.stdout).end.sum_received.bits_per_second };
    };
    const [credit, vturbo] = [await measure('credit'), await measure('vturbo')];
    assert.ok(vturbo.meanMs < credit.meanMs / 4, `${vturbo.meanMs} ms against ${credit.meanMs}`);
    // A quarter of the link, and a full ring for each round, is the most that credit allows.
    assert.ok(credit.rate < 290e6 && vturbo.rate > 1.5 * credit.rate, `${vturbo.rate} against ${credit.rate}`);
  }),
);

linuxTest('a pause stops the processes of a VM and of a bare host, and a partition their frames', async () => {
  const ticker = `let last = Date.now(), gap = 0;
    setInterval(() => { gap = Math.max(gap, Date.now() - last); last = Date.now(); }, 20);
    process.on('SIGINT', () => { console.log(gap); process.exit(); }); console.error('up');`;
  const ready = { background: true, readyOutput: 'up' };
  const { workloads } = await runReal({
    duration: '2s',
    hosts: { bare: LINUX, other: LINUX, model: {}, xen: { vms: { web: LINUX } } },
    workloads: {
      web: script('web', ticker, ready),
      bare: script('bare', ticker, ready),
      other: script('other', ticker, ready),
      probe: { type: 'ping', from: 'model', to: 'other', interval: '10ms' },
    },
    faults: [
      { at: '300ms', for: '1200ms', type: 'pause', target: 'web' },
      { at: '300ms', for: '1200ms', type: 'pause', target: 'bare' },
      { at: '500ms', for: '1s', type: 'partition', between: ['model', 'other'] },
    ],
  });
  for (const name of ['web', 'bare'])
    assert.ok(Number(workloads[name].stdout) > 900, `${name}: ${workloads[name].stdout}`);
  assert.ok(Number(workloads.other.stdout) < 900);
  near(workloads.probe.lossPercent, 50, 10);
});

linuxTest('a crash kills the processes and tells no peer, and servers start again afterwards', async () => {
  const client = `const began = Date.now(), socket = net.connect(80, 'web');
    socket.on('end', () => console.log('end')).on('error', ({ code }) => console.log(code, Date.now() - began > 2000)).resume();
    setTimeout(() => socket.write('x'), 2200);`;
  const server = "net.createServer((socket) => socket.resume()).listen(80, () => console.log('up'))";
  const { workloads } = await runReal({
    hosts: { client: LINUX, xen: { vms: { web: LINUX } } },
    workloads: {
      server: script('web', server, { background: true, readyPort: 80 }),
      job: command('web', 'sleep 60'),
      late: command('web', 'echo late', { start: '1700ms' }),
      client: script('client', client),
      wait: command('client', 'sleep 3.5'),
    },
    faults: [{ at: '1500ms', for: '400ms', type: 'restart', target: 'web' }],
  });
  const { job, late } = workloads;
  assert.equal([job.exitCode, job.completed, late.stdout], [137, false, 'late\n']);
  assert.equal([workloads.client.stdout, workloads.server.stdout], ['ECONNRESET true\n', 'up\nup\n']);
});

test.run();

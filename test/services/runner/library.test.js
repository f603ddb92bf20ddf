import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as hyperbed from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ROOT, scratch } from '../../support/cli.js';

test('the library exports what it means to', () => {
  assert.equal(Object.keys(hyperbed), [
    'ScenarioError',
    'defineFault',
    'defineScheduler',
    'defineWorkload',
    'loadScenario',
    'parseScenario',
    'run',
  ]);
});

test('a scenario can run twice, and reports its progress in order', async () => {
  const scenario = await hyperbed.loadScenario('udp');
  const fractions = [];
  const first = await hyperbed.run(scenario, { onProgress: ({ fraction }) => fractions.push(fraction) });
  assert.equal(await hyperbed.run(scenario), first);
  assert.equal(
    fractions,
    fractions.toSorted((a, b) => a - b),
  );
  assert.is(fractions.at(-1), 1);
});

test('a run stopped in its warm-up has no figures, rather than wrong ones', async () => {
  const { partial, runs } = await hyperbed.run(await hyperbed.loadScenario('boost'), { signal: AbortSignal.abort() });
  const [{ workloads, vms, expectations }] = runs;
  assert.equal(
    [partial, workloads.probe.sent, workloads.probe.lossPercent, vms.web.cpuPercent, expectations],
    [true, 0, null, null, []],
  );
});

test('the packed package runs and type-checks outside the checkout', () => {
  const folder = scratch();
  const inside = (program, ...args) => {
    const { status, stdout, stderr } = spawnSync(program, args, { cwd: folder, encoding: 'utf8' });
    assert.is(status, 0, stdout + stderr);
    return stdout;
  };
  inside('npm', 'pack', '--ignore-scripts', ROOT);
  const installed = join(folder, 'node_modules/hyperbed');
  mkdirSync(installed, { recursive: true });
  inside(
    'tar',
    '-xzf',
    readdirSync(folder).find((file) => file.endsWith('.tgz')),
    '-C',
    installed,
    '--strip-components=1',
  );
  // Linking only the declared dependencies needs no registry, and still shows an undeclared one.
  const { bin, dependencies } = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
  for (const name of Object.keys(dependencies)) {
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }
  const printed = inside(process.execPath, join(installed, bin.hyperbed), 'run', 'ping', '--report', 'ping.html');
  assert.match(printed, 'RTT distribution');
  assert.match(readFileSync(join(folder, 'ping.html'), 'utf8'), 'waiting for a vCPU');

  writeFileSync(
    join(folder, 'user.mts'),
    `import { defineScheduler, loadScenario, type Options, run, type SchedulerTimer, type WorkloadFigures } from 'hyperbed';
    export type Parts = [Options, SchedulerTimer];
    const idle = defineScheduler({
      type: 'idle',
      options: { slice: { kind: 'time', default: '1ms' } },
      create(_host, { slice }) {
        // @ts-expect-error A time is a number.
        slice.length;
        return { wake() {}, schedule: () => undefined };
      },
    });
    const { runs } = await run(await loadScenario('ping', { plugins: [{ schedulers: [idle] }] }));
    const share: number | null | undefined = runs[0]?.vms.web?.cpuPercent;
    const meanMs: number | null = (runs[0].workloads.probe as WorkloadFigures['ping']).rttMs.mean;
    console.log(share ?? meanMs);`,
  );
  inside(
    process.execPath,
    join(ROOT, 'node_modules/typescript/bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    'user.mts',
  );
  assert.is(inside(process.execPath, 'user.mjs').trim(), '25');
});

test.run();

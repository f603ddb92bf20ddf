import fc from 'fast-check';
import { parseScenario } from 'hyperbed';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { EmbeddedCluster } from '#emulator/run/embedded';
import { compiledOf } from '#services/runner/scenario';
import { datagramScenarios, fuzz } from '../../support/arbitraries.js';
import { crowd, hosted, near, runOne } from '../../support/scenarios.js';

/** Random hosts and traffic, with every hypervisor under one of `schedulers`. */
const under = (...schedulers) =>
  fc.tuple(datagramScenarios, fc.constantFrom(...schedulers)).map(([scenario, scheduler]) => {
    const hosts = Object.entries(scenario.hosts).map(([name, host]) => [
      name,
      host.vms ? { ...host, scheduler, retune: [] } : host,
    ]);
    return { ...scenario, hosts: Object.fromEntries(hosts) };
  });

const CREDIT2 = ['credit2', { type: 'credit2', ratelimit: 0 }];
const SEDF = [
  { type: 'sedf', period: '10ms', latencyPeriod: '3ms' },
  { type: 'sedf', period: '10ms', reserved: '0%' },
];

test('under credit2 and sedf, every frame lands and no VM passes its cap', async () => {
  await fc.assert(
    fc.asyncProperty(under(...CREDIT2, ...SEDF), async (scenario) => {
      const { frames, vms } = await runOne(scenario);
      assert.is(frames.inFlight, 0);
      for (const [name, { cap }] of Object.values(scenario.hosts).flatMap((host) => Object.entries(host.vms ?? {}))) {
        // 300 ms can touch 31 periods of 2 ms each, and each of three vCPUs can overrun by a rate limit or a quantum.
        if (cap === '20%') assert.ok(vms[name].cpuPercent <= (100 * (31 * 2 + 3)) / 300, `${vms[name].cpuPercent}%`);
      }
    }),
    fuzz(30),
  );
});

test('under credit2, no core idles while an uncapped vCPU that may use it waits', () => {
  let waits = 0;
  fc.assert(
    fc.property(under(...CREDIT2), (scenario) => {
      const { plans, registry } = compiledOf(parseScenario(scenario));
      const cluster = new EmbeddedCluster(plans[0], registry);
      const vcpus = cluster.hosts.flatMap(({ platform }) => [...(platform.vms?.values() ?? [])].flat());
      for (let nowNs = 1; nowNs < 200e6; nowNs += 37_003) {
        cluster.advance(nowNs);
        for (const { runnable, core, vm, affinity } of vcpus) {
          if (!runnable || core || vm.capPercent > 0) continue;
          waits++;
          if (affinity.some(({ running }) => !running)) assert.unreachable(`${vm.name} waits at ${nowNs}`);
        }
      }
    }),
    fuzz(20),
  );
  assert.ok(waits > 1000);
});

test('both take over from another scheduler, and follow a weight and a cap that change', async () => {
  for (const scheduler of ['credit2', 'sedf']) {
    const faults = [
      { at: '0s', type: 'scheduler', host: 'xen', scheduler },
      { at: '1s', for: '1s', type: 'tune', vm: 'web', weight: 768 },
      { at: '2s', for: '1s', type: 'tune', vm: 'web', cap: '10%' },
    ];
    const { vms } = await runOne(hosted({ vms: crowd(2) }, undefined, { duration: '4s', faults }));
    near(vms.web.cpuPercent, (50 + 75 + 10 + 50) / 4, 0.5, scheduler);
  }
});

test("a probe in step with credit2's epoch or sedf's period is warned of", async () => {
  for (const [scheduler, beat] of Object.entries({ credit2: 'epoch of 10ms', sedf: 'period of 100ms' })) {
    const probed = hosted({ scheduler, vms: crowd(2) }, { type: 'ping', interval: '100ms' }, { duration: '1ms' });
    assert.match((await runOne(probed)).warnings[0], beat);
  }
});

test.run();

import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { testIf, which } from '../../support/needs.js';
import { soak } from '../../support/soak.js';

/** HYPERBED_SOAK=1000 runs them all, and HYPERBED_SOAK=37-37 repeats one. */
const [last, first = 1] = (process.env.HYPERBED_SOAK ?? '16').split('-').map(Number).reverse();

testIf(which('debugfs'), 'apt-get install e2fsprogs')('random faults leave no wrong byte, hang or leak', async () => {
  const totals = { faults: 0, failed: 0 };
  const heapsMB = [];
  for (let seed = first; seed <= last; seed++) {
    for (const [key, count] of Object.entries(await soak(seed))) totals[key] += count;
    heapsMB.push(process.memoryUsage().heapUsed / 1e6);
  }
  const runs = last - first + 1;
  const grownMB = Math.min(...heapsMB.slice(-50)) - Math.min(...heapsMB.slice(0, 50));
  console.log(`${runs} schedules, ${totals.faults} faults, ${totals.failed} transfers failed with a reason`);
  assert.ok(totals.faults > 3 * runs);
  assert.ok(grownMB < 30, `the heap grew by ${grownMB} MB`);
});

test.run();

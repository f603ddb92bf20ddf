// What a visitor does on a live dashboard, wherever its hosts run.

import * as assert from 'uvu/assert';
import { button, link, shownLatencyMs } from './browser.js';
import { eventually } from './cli.js';

/** Waits until the overview's figures cover at least `seconds`, and returns its latency. */
async function settledLatencyMs(page, seconds) {
  const covered = async () => Number(/last ([\d.]+) s/.exec(await page.locator('main').innerText())?.[1]);
  await eventually('a settled latency', async () => (await covered()) >= seconds);
  return shownLatencyMs(page);
}

async function wireMs(page) {
  return Number.parseFloat(await page.locator('[data-part=wire] b').innerText());
}

/** The page shows a live ping to one of four busy VMs under credit, which spends `roundTripMs` on the wire. */
export async function tour(page, roundTripMs) {
  const measured = () => page.locator('#measured').innerText();
  const picture = () => page.locator('.timeline canvas').evaluate((canvas) => canvas.toDataURL());
  // Round robin gives a mean wait of 3/4 x 45 ms. Two seconds hold only 38 pings. A stall of the machine, as when the
  // browser starts, is in the figure until its samples have passed.
  const creditMs = await eventually('the RTT under credit', async () => {
    const shownMs = await settledLatencyMs(page, 1.9);
    return Math.abs(shownMs - roundTripMs - 33.75) <= 12 && shownMs;
  });
  assert.match(await page.locator('.verdict h2').innerText(), 'of that is waiting for a vCPU');
  const earlier = [await measured(), await picture()];
  await eventually('new values', async () => (await measured()) !== earlier[0] && (await picture()) !== earlier[1]);

  await button(page, 'vSlicer').click();
  await page.getByRole('button', { name: 'vSlicer', exact: true, pressed: true }).waitFor();
  await page.getByText('before the change').waitFor();
  await eventually('a lower RTT under vSlicer', async () => (await settledLatencyMs(page, 2)) < 0.7 * creditMs);

  await link(page, 'Faults').click();
  await page.getByLabel('netem', { exact: true }).fill('delay 200ms');
  await button(page, 'Add').click();
  await page.locator('[data-fault=netem1]').getByText('active').waitFor();
  await link(page, 'Cluster').click();
  await page.locator('#active-faults').getByText('delay 200ms').waitFor();
  await link(page, 'Overview').click();
  await eventually('the delay', async () => (await shownLatencyMs(page)) > 150 && (await wireMs(page)) > 150);
  assert.equal(
    [...new Set(await page.locator('.plot').evaluateAll((all) => all.map((each) => each.dataset.bands)))],
    ['2'],
  );

  await link(page, 'Faults').click();
  await button(page, 'Clear netem1').click();
  await button(page, 'Clear netem1').waitFor({ state: 'detached' });
  await link(page, 'Overview').click();
  await eventually('the delay to clear', async () => (await shownLatencyMs(page)) < 100);
  assert.equal(page.seen, { errors: [], strays: [] });
}

/** `restart` brings the controller back with a background run. Meanwhile the console tells of each failed request. */
export async function throughRestart(page, restart) {
  const run = () => page.locator('.run-header .note a').getAttribute('href');
  const before = await run();
  await Promise.all([page.getByText('so this page is stale').waitFor(), restart()]);
  await page.locator('#connection').getByText('Connected').waitFor();
  await eventually('the next run', async () => (await run()) !== before && (await shownLatencyMs(page)) > 0);
  assert.is(await page.getByText('stale').count(), 0);
  assert.equal(
    page.seen.errors.filter((error) => !/^Failed to load resource: (net::ERR_|.* 503 )/.test(error)),
    [],
  );
}

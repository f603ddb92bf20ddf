// Runs each *.test.js in a process of its own, two at a time. Arguments keep only the files whose path contains one.

import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';

/** These keep both cores of a small machine busy, and follow the real clock meanwhile. */
const ALONE = /docker/;
/** These start several processes, or follow the real clock. No two of them run at once. */
const DEMANDING = /^(dashboard|services.(chaos|cluster|controller|linux|sweep))/;

const folder = fileURLToPath(new URL('.', import.meta.url));
const filters = process.argv.slice(2);
const files = readdirSync(folder, { recursive: true })
  .filter((file) => file.endsWith('.test.js') && (filters.length === 0 || filters.some((part) => file.includes(part))))
  .sort();
const totals = { passed: 0, failed: 0, skipped: 0 };

async function runFile(file) {
  const startedMs = performance.now();
  const { error, output } = await new Promise((resolve) =>
    execFile(process.execPath, [join(folder, file)], { timeout: 900_000, maxBuffer: 1e8 }, (error, stdout, stderr) =>
      resolve({ error, output: stripVTControlCharacters(stdout + stderr) }),
    ).stdin.end(),
  );
  const count = (label) => Number(new RegExp(`^ {2}${label}: +(\\d+)$`, 'm').exec(output)?.[1] ?? 0);
  const passed = count('Passed');
  const skips = output.match(/^SKIP .*/gm) ?? [];
  // A file that crashes, or that has no tests, prints no failure of its own.
  const broken = error !== null || passed + skips.length === 0;
  const failed = Math.max(count('Total') - passed, broken ? 1 : 0);
  console.log(
    `${failed ? 'FAIL' : 'ok  '} ${file} (${passed} in ${((performance.now() - startedMs) / 1000).toFixed(1)} s)`,
  );
  if (failed) console.log(output, error?.signal ? `ended by ${error.signal}` : '');
  else for (const line of skips) console.log(`     ${line}`);
  totals.passed += passed;
  totals.failed += failed;
  totals[process.env.CI ? 'failed' : 'skipped'] += skips.length;
}

/** Runs the files that are left and that `wanted` picks, one after another. */
async function lane(wanted) {
  for (let index = files.findIndex(wanted); index >= 0; index = files.findIndex(wanted)) {
    await runFile(files.splice(index, 1)[0]);
  }
}

await lane((file) => ALONE.test(file));
await Promise.all([
  lane((file) => DEMANDING.test(file)).then(() => lane(() => true)),
  lane((file) => !DEMANDING.test(file)),
]);

console.log(`\n${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 || totals.passed === 0 ? 1 : 0;

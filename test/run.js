// Runs each *.test.js in a process of its own, two at a time. Arguments keep only the files whose path contains one.

import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';

/** Many files start several processes, so more lanes would only starve those that follow the real clock. */
const LANES = Math.min(2, availableParallelism());
/** The longest go first, so that no lane is left with one at the end. */
const FIRST = ['docker', 'cluster', 'linux', 'dashboard', 'chaos', 'cli'];

const folder = fileURLToPath(new URL('.', import.meta.url));
const filters = process.argv.slice(2);
const rank = (file) => [...FIRST, ''].findIndex((word) => file.includes(word));
const files = readdirSync(folder, { recursive: true })
  .filter((file) => file.endsWith('.test.js') && (filters.length === 0 || filters.some((part) => file.includes(part))))
  .sort()
  .sort((a, b) => rank(a) - rank(b));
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

await Promise.all(
  Array.from({ length: LANES }, async () => {
    while (files.length > 0) await runFile(files.shift());
  }),
);

console.log(`\n${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed > 0 || totals.passed === 0 ? 1 : 0;

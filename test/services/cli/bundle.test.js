import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MAIN, scratch } from '../../support/cli.js';

test('the command uses its bundle, unless that is missing or older than the compiled modules, or a plugin is given', () => {
  const dist = scratch();
  const write = (file, text, atSeconds) => {
    mkdirSync(dirname(join(dist, file)), { recursive: true });
    writeFileSync(join(dist, file), text);
    utimesSync(join(dist, file), atSeconds, atSeconds);
  };
  write('package.json', '{ "type": "module" }', 1);
  write('services/cli/program.js', 'process.stdout.write("modules")', 1);
  const main = join(dist, 'services/cli/main.js');
  copyFileSync(MAIN, main);
  const env = { ...process.env, HYPERBED_DEBUG: '' };
  const used = (...args) => spawnSync(process.execPath, [main, ...args], { encoding: 'utf8', env }).stdout;

  assert.is(used(), 'modules');
  write('services/bundle/program.js', 'process.stdout.write("bundle")', 100);
  assert.is(used(), 'bundle');
  assert.is(used('run', '--plugin=mine.js'), 'modules');
  write('emulator.tsbuildinfo', '', 101);
  assert.is(used(), 'modules');
});

test.run();

import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { ROOT, scratch } from '../support/cli.js';

/** Each folder may import from those on earlier lines. */
const LAYERS = [
  ['engine'],
  ['cpu', 'net'],
  ['guest'],
  ['storage'],
  ['storage'],
  ['workloads', 'faults'],
  ['host'],
  ['scenario'],
  ['run'],
];

test("the emulator's imports point one way", () => {
  const layerOf = (folder) => LAYERS.findIndex((layer) => layer.includes(folder));
  const files = readdirSync(join(ROOT, 'emulator'), { recursive: true }).filter((file) => /[\\/].*\.ts$/.test(file));
  assert.ok(files.length > 20);
  for (const file of files) {
    const [own] = file.split(/[\\/]/);
    for (const [, target] of readFileSync(join(ROOT, 'emulator', file), 'utf8').matchAll(/from '(\.[^']*)'/g)) {
      const [folder] = join(file, '..', target).split(/[\\/]/);
      assert.ok(
        folder === own || (layerOf(folder) >= 0 && layerOf(folder) < layerOf(own)),
        `${file} imports ${target}`,
      );
    }
  }
});

test('I/O, the wall clock, unseeded randomness and messages that hold objects do not compile in the emulator', () => {
  const folder = scratch();
  const lines = [
    `import type { Serialisable } from ${JSON.stringify(join(ROOT, 'emulator/net/frame.js'))};`,
    'export const fine: Serialisable<{ size: number }> = { size: Math.floor(1.5) };',
    "export { readFileSync } from 'node:fs';",
    'export const a = Date.now() + 1;',
    'export const b = new Date().getTime();',
    'export const c = Math.random() * 2;',
    'export const d = performance.now();',
    'setTimeout(() => {}, 1);',
    'console.log(1);',
    'export type Message = Serialisable<{ reply: () => void }>;',
  ];
  writeFileSync(join(folder, 'impure.mts'), lines.join('\n'));
  const config = {
    extends: join(ROOT, 'emulator/tsconfig.json'),
    compilerOptions: { noEmit: true, composite: false, rootDir: '/', tsBuildInfoFile: null },
    files: ['impure.mts', join(ROOT, 'emulator/purity.d.ts')],
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  const { stdout } = spawnSync(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', folder], {
    encoding: 'utf8',
  });
  const refused = new Set([...stdout.matchAll(/impure\.mts\((\d+),/g)].map((match) => Number(match[1])));
  assert.equal([...refused], [3, 4, 5, 6, 7, 8, 9, 10], stdout);
});

test.run();

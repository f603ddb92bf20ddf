// Makes dist/dashboard/page.js and page.css, which the controller and `run --report` put into one HTML file.

import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
/** Their licences ask to go with every copy. */
const licences = ['preact', 'uplot'].map(
  (name) => `/*! ${name}\n${readFileSync(`${root}node_modules/${name}/LICENSE`, 'utf8').replaceAll('\r', '')}*/`,
);

await build({
  absWorkingDir: root,
  entryPoints: [
    { in: 'dashboard/main.tsx', out: 'page' },
    { in: 'dashboard/styles/page.css', out: 'page' },
  ],
  outdir: 'dist/dashboard',
  bundle: true,
  minify: true,
  target: ['chrome111', 'firefox115', 'safari16.4'],
  banner: { js: licences.join('\n') },
  logLevel: 'warning',
});

// Makes dist/services/bundle: the compiled command line in a few files. cli/main.ts says when it is used.

import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const compiled = join(root, 'dist/services');
// It lies as deep as the modules do, so that paths from import.meta.url lead to the same places.
const outdir = join(compiled, 'bundle');
const read = (...path) => readFileSync(join(root, ...path), 'utf8');

/** Every run needs these. The other packages are loaded from node_modules, by the commands that use them. */
const INLINED = ['commander', 'fastest-levenshtein', 'yaml', 'zod'];
const { dependencies, optionalDependencies } = JSON.parse(read('package.json'));

/** The scripts of worker threads, which are named by URL and not imported. */
const threads = readdirSync(join(root, 'services'), { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    Array.from(read('services', file).matchAll(/new URL\('(\.\/[\w-]+\.js)'/g), ([, name]) => join(file, '..', name)),
  );

rmSync(outdir, { recursive: true, force: true });
await build({
  entryPoints: ['cli/program.js', ...threads].map((file) => ({ in: join(compiled, file), out: basename(file, '.js') })),
  absWorkingDir: root,
  outdir,
  bundle: true,
  splitting: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  minifyWhitespace: true,
  external: Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => !INLINED.includes(name)),
  // Two of the packages are CommonJS, and require Node's own modules.
  banner: {
    js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
  },
  logLevel: 'warning',
});

// Their licences ask to go with every copy.
const licences = INLINED.map((name) => {
  const file = readdirSync(join(root, 'node_modules', name)).find((each) => /^licen[cs]e/i.test(each));
  return `/*! ${name}\n${read('node_modules', name, file)}*/\n`;
});
writeFileSync(join(outdir, 'licences.js'), licences.join('\n'));

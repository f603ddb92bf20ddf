#!/usr/bin/env node
// Loading some 400 modules one by one takes Node longer than many a run, so `npm run build` also bundles them.

import { statSync } from 'node:fs';

const BUNDLE = '../bundle/program.js';

function changedMs(file: string): number | undefined {
  return statSync(new URL(file, import.meta.url), { throwIfNoEntry: false })?.mtimeMs;
}

// After `tsc` alone, the bundle is out of date. An installed package has no such records, and is never so.
const compiledMs = Math.max(...['emulator', 'services'].map((part) => changedMs(`../../${part}.tsbuildinfo`) ?? 0));
const current = (changedMs(BUNDLE) ?? -1) >= compiledMs;
// A plugin that imports the library must meet the same modules as the command, and a stack trace should name them.
const plain = process.env.HYPERBED_DEBUG || process.argv.some((word) => word.startsWith('--plugin'));

await import(current && !plain ? BUNDLE : './program.js');

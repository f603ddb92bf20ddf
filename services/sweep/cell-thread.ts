// The body of a worker thread: it answers each cell with its outcome.

import { parentPort, workerData } from 'node:worker_threads';
import type { Plugin } from '../../emulator/host/registry.js';
import { sourcesWithin } from '../images/sources.js';
import { importPlugin } from '../runner/plugin.js';
import { run } from '../runner/run.js';
import { compiledOf, compileText } from '../runner/scenario.js';
import { messageOf } from '../system/failure.js';
import { fingerprintOf } from '../system/fingerprint.js';
import type { Cell, Outcome, ThreadSettings } from './cell.js';

const { pluginFiles = [], fingerprint, confined } = workerData as ThreadSettings;
let plugins: Promise<Plugin[]> | undefined;

async function loadPlugins(): Promise<Plugin[]> {
  const loaded = await Promise.all(pluginFiles.map(importPlugin));
  if (fingerprint === undefined || fingerprint === fingerprintOf(pluginFiles)) return loaded;
  throw new Error('the build or a --plugin file has changed since this sweep or its worker began: start that again');
}

async function outcomeOf({ file, scenario, set, variant, seed }: Cell): Promise<Outcome> {
  try {
    plugins ??= loadPlugins();
    const options = { set, seed, variants: [variant], plugins: await plugins };
    const findSource = confined && sourcesWithin(confined.sources);
    const compiled = compileText(file, scenario, options, findSource);
    // Real programs run only on the real clock, so this also keeps a stranger's commands off this machine.
    if (confined && compiledOf(compiled).plans.some(({ realClock, openEnded }) => realClock || openEnded))
      return { error: 'a worker takes only runs that end, on the virtual clock' };
    const { runs, error } = await run(compiled);
    return error === undefined && runs[0] ? { run: runs[0] } : { error: error ?? 'the run gave no result' };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

parentPort?.on('message', async (cell: Cell) => parentPort?.postMessage(await outcomeOf(cell)));

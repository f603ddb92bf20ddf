// The body of a worker thread: it answers each cell with its outcome.

import { parentPort, workerData } from 'node:worker_threads';
import { sourcesWithin } from '../images/sources.js';
import { importPlugin } from '../runner/plugin.js';
import { run } from '../runner/run.js';
import { compileText } from '../runner/scenario.js';
import { messageOf } from '../system/failure.js';
import type { Cell, Outcome, ThreadSettings } from './cell.js';

const { pluginFiles = [], confined } = workerData as ThreadSettings;

async function outcomeOf({ file, scenario, set, variant, seed }: Cell): Promise<Outcome> {
  try {
    const options = { set, seed, variants: [variant], plugins: await Promise.all(pluginFiles.map(importPlugin)) };
    const findSource = confined && sourcesWithin(confined.sources);
    const { runs, error } = await run(compileText(file, scenario, options, findSource));
    return error === undefined && runs[0] ? { run: runs[0] } : { error: error ?? 'the run gave no result' };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

parentPort?.on('message', async (cell: Cell) => parentPort?.postMessage(await outcomeOf(cell)));

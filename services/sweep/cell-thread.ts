// The body of a worker thread: it answers each cell with its outcome.

import { parentPort, workerData } from 'node:worker_threads';
import { sourcesWithin } from '../images/sources.js';
import { importPlugin } from '../runner/plugin.js';
import { run } from '../runner/run.js';
import { compiledOf, compileText } from '../runner/scenario.js';
import { messageOf } from '../system/failure.js';
import type { Cell, Outcome, ThreadSettings } from './cell.js';

const { pluginFiles = [], confined } = workerData as ThreadSettings;

async function outcomeOf({ file, scenario, set, variant, seed }: Cell): Promise<Outcome> {
  try {
    const options = { set, seed, variants: [variant], plugins: await Promise.all(pluginFiles.map(importPlugin)) };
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

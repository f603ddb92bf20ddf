import type { Result } from '../../emulator/run/result.js';
import { prepareCaptures } from '../pcap/capture-folder.js';
import { execute, type RunOptions } from './execute.js';
import { embedded } from './placement.js';
import type { Scenario } from './scenario.js';

/** Runs each variant of a scenario in turn, in this process. A missed expectation is in the result, and does not reject. */
export async function run(scenario: Scenario, { signal, onProgress, pcap, images }: RunOptions = {}): Promise<Result> {
  if (pcap !== undefined) prepareCaptures(pcap);
  return execute(scenario, embedded({ pcap, images, linux: {} }), { signal, onProgress });
}

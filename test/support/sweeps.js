import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { saved, scratch } from './cli.js';
import { across } from './scenarios.js';

export const LOSSY = across('delay 1ms loss 10%', { type: 'ping', interval: '1ms' }, { duration: '100ms' });

/** A workload that notes each start and its process, and then holds its thread until a file lets it go on. */
const GATE = `
import { appendFileSync, existsSync } from 'node:fs';
const options = { vm: { kind: 'endpoint' }, folder: { kind: 'text' }, number: { kind: 'integer', min: -1 } };
function vm(guest, { folder, number }) {
  guest.thread().sleepUntil(1000, () => {
    if (number < 0) throw new Error('=HYPERLINK()');
    appendFileSync(folder + '/starts', number + ' ' + process.pid + '\\n');
    while (!existsSync(folder + '/' + number)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  });
  return () => ({ number });
}
export default { workloads: [{ type: 'gate', options, roles: { vm } }] };`;

/** A sweep over `numbers`, whose cells end only once `open` has been called with their number. */
export function gated(numbers) {
  const folder = scratch();
  const step = { type: 'gate', vm: 'a', folder, number: 0 };
  const file = join(folder, 'gated.json');
  writeFileSync(file, JSON.stringify({ duration: '1ms', hosts: { a: {} }, workloads: { step } }));
  const plugin = ['--plugin', saved('gate.mjs', GATE)];
  const noted = () => linesOf(join(folder, 'starts')).map((line) => line.split(' ').map(Number));
  return {
    plugin,
    args: [file, ...plugin, '--vary', `workloads.step.number=${numbers}`],
    open(...opened) {
      for (const number of opened) writeFileSync(join(folder, String(number)), '');
    },
    starts: () => noted().map(([number]) => number),
    processOf: (number) => noted().findLast(([each]) => each === number)?.[1],
  };
}

function linesOf(file) {
  return existsSync(file) ? readFileSync(file, 'utf8').split('\n').filter(Boolean) : [];
}

/** The whole entries in a sweep's journal. */
export function journalOf(folder) {
  return linesOf(join(folder, 'journal.jsonl')).filter((line) => line.endsWith('}}'));
}

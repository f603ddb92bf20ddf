import { createReadStream, readdirSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { unknownName } from '../../emulator/engine/suggest.js';
import { LIMITS } from '../../emulator/scenario/limits.js';
import { ScenarioError } from '../../emulator/scenario/problem.js';
import { tooLarge } from '../../emulator/scenario/source.js';
import { PACKAGE_ROOT } from '../system/package.js';
import { decodeText } from './encoding.js';

const SHIPPED = join(PACKAGE_ROOT, 'emulator', 'scenarios');
const THESIS = join(SHIPPED, 'thesis');

function namesIn(folder: string): string[] {
  return readdirSync(folder)
    .flatMap((file) => (file.endsWith('.yaml') ? file.slice(0, -'.yaml'.length) : []))
    .sort();
}

export function shippedNames(): string[] {
  return namesIn(SHIPPED);
}

/** The dissertation's experiments, as `thesis/NAME`. */
export function thesisNames(): string[] {
  return namesIn(THESIS).map((name) => `thesis/${name}`);
}

export function shippedPath(name: string): string {
  return join(SHIPPED, `${name}.yaml`);
}

/** Where the files lie that a scenario names: beside it, unless it is a shipped one. */
export function folderOf(path: string): string {
  return [SHIPPED, THESIS].includes(dirname(path)) ? '.' : dirname(path);
}

/** Reads a file, standard input for `-`, or else the shipped scenario of that name. */
export async function readScenarioFile(
  file: string,
  notice: (message: string) => void = () => {},
): Promise<{ path: string; text: string }> {
  const refuse = (message: string): ScenarioError => new ScenarioError([{ source: file, key: '', message }]);
  const found = await stat(file).catch(() => undefined);
  const shipped = /^thesis\b/.test(file) ? thesisNames() : shippedNames();
  const path = (!found || found.isDirectory()) && shipped.includes(file) ? shippedPath(file) : file;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of file === '-' ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > LIMITS.fileBytes) break;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') throw refuse(`no such file, and an ${unknownName('shipped scenario', file, shipped)}`);
    throw refuse(code === 'EISDIR' ? 'this is a folder: name a scenario file in it' : `cannot be read: ${message}`);
  }
  if (size > LIMITS.fileBytes) throw tooLarge(file);
  const text = decodeText(Buffer.concat(chunks), () =>
    notice(`${file} is not UTF-8, so it was read as Windows-1252. If its names look wrong, save it as UTF-8.`),
  );
  if (text.includes('\0')) throw refuse('this is not a text file: a scenario is YAML or JSON, in UTF-8 or UTF-16');
  return { path: file === '-' ? 'standard input' : path, text };
}

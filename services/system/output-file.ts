import { accessSync, constants, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { BadRequest, messageOf } from './failure.js';

/** Refuses a file that cannot be written, before any time is spent on what is to go in it. */
export function checkOutputFile(flag: string, file: string): void {
  try {
    const found = statSync(file, { throwIfNoEntry: false });
    if (found?.isDirectory()) throw new Error('it is a folder');
    accessSync(found ? file : dirname(file), constants.W_OK);
  } catch (error) {
    throw new BadRequest(`${flag} cannot write ${file}: ${messageOf(error)}. Name a file in a folder that exists`);
  }
}

import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { BadValue } from '../../emulator/engine/units.js';
import type { FindSource } from '../../emulator/scenario/resolve-hdfs.js';
import { BadRequest, messageOf } from '../system/failure.js';

// The user's own files, which a scenario names as a `source`. They are only ever opened for reading.

/** For a user's own scenario: any file that the user can read, with relative names from `folder`. */
export function sourcesBeside(folder: string): FindSource {
  return (name) => {
    const named = resolve(folder, name);
    try {
      const path = realpathSync(named);
      accessSync(path, constants.R_OK);
      const stats = statSync(path);
      if (stats.isFile()) return { path, sizeBytes: stats.size, changedMs: stats.ctimeMs };
    } catch (error) {
      const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
      throw new BadValue(missing ? `there is no file ${JSON.stringify(named)}: check the path` : messageOf(error));
    }
    throw new BadValue(`${JSON.stringify(named)} is no regular file: name one that is`);
  };
}

/** For a scenario from somebody else: only the files in the folder that the operator has opened, if any. */
export function sourcesWithin(folder: string | undefined): FindSource {
  return (name) => {
    if (folder === undefined) {
      throw new BadValue(
        'a scenario may not read files here: give a size, or pass --sources FOLDER to "up", or to "serve" and each "agent", or to "worker"',
      );
    }
    const outside = (path: string): boolean => {
      const way = relative(folder, path);
      return way.split(sep)[0] === '..' || isAbsolute(way);
    };
    // The name is judged first, so that no answer tells which files there are elsewhere. A link may lead out too.
    const found = outside(resolve(folder, name)) ? undefined : sourcesBeside(folder)(name);
    if (found === undefined || outside(found.path)) {
      throw new BadValue(`${JSON.stringify(name)} lies outside the folder given as --sources: move it there`);
    }
    return found;
  };
}

/** Checks the value of `--sources`. */
export function sourcesFolder(flag: string | undefined): string | undefined {
  if (flag === undefined) return undefined;
  if (statSync(flag, { throwIfNoEntry: false })?.isDirectory()) return realpathSync(flag);
  throw new BadRequest(`--sources: ${JSON.stringify(flag)} is no folder. Name the one that holds the files.`);
}

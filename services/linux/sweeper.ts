import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../system/package.js';

/** A shell that runs `hyperbed clean` if this process ends before dismissing it, which no handler here could ensure. */
export class Sweeper {
  private readonly shell: ChildProcess;

  constructor() {
    const clean = [process.execPath, join(PACKAGE_ROOT, 'dist', 'services', 'cli', 'main.js'), 'clean'];
    this.shell = spawn('/bin/sh', ['-c', 'read -r _ || exec "$@"', 'sh', ...clean], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    });
    this.shell.on('error', () => {}).unref();
    (this.shell.stdin as Socket | null)?.on('error', () => {}).unref();
  }

  dismiss(): void {
    this.shell.stdin?.end('\n');
  }
}

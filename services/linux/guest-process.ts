import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import type { Duplex, Readable } from 'node:stream';
import { MILLISECOND } from '../../emulator/engine/time.js';
import type { RealCommand } from '../../emulator/guest/linux/machine.js';
import type { CommandOptions } from '../../emulator/workloads/command.js';
import { Failure } from '../system/failure.js';
import { outputPipe } from './output-pipe.js';
import { programPath } from './requirements.js';
import type { User } from './user.js';

/**
 * Runs as root, in new mount and UTS namespaces. The guest's /etc/hosts comes on descriptor 4, and is kept on a
 * tmpfs that is mounted nowhere else, so that no file can be left behind.
 */
const ENTER = `set -e
mount -n -t tmpfs hosts /dev/shm
cat <&4 >/dev/shm/hosts
chmod 644 /dev/shm/hosts
mount -n --bind /dev/shm/hosts /etc/hosts
umount -n /dev/shm
hostname "$1" 2>/dev/null || true
echo 0 >"$2"
shift 2
exec "$@" 4<&-`;

/** Runs as the user. It reports on descriptor 3 and waits there, so that a start in mid-run costs only an exec. */
const AWAIT_START = `command -v -- "$1" >/dev/null || { printf n >&3; exit 127; }
printf y >&3
read -r _ <&3 && exec "$@" 3<&-`;

/** Tokens are not the guests' to see, and a proxy is out of their reach. */
const WITHHELD = /^(HYPERBED_|NATS_|SUDO_)|_proxy$/i;

export interface Surroundings {
  readonly guest: string;
  readonly hostsFile: string;
  readonly cgroup: string;
  readonly user: User | undefined;
  /** It shares this process's standard streams, and nothing is captured. */
  readonly attached: boolean;
  /** How much of the end of each stream is kept. */
  readonly keptCharacters: number;
  /** Settles when the kernel has sent what it holds for closed sockets now. */
  flushed(): Promise<void>;
}

/** The process of one `command` workload. It is made before the run, and waits for its start. */
export class GuestProcess implements RealCommand {
  exitCode: number | null = null;
  completed = false;
  /** Its end, when that comes, is not its own doing. */
  interrupted = false;
  /** Its guest is down, so it must not start. */
  withheld = false;
  /** Its time to start has come. */
  due = false;
  /** It has printed its `readyOutput`. */
  announced = false;
  /** It has ended, and so has everything that shared its streams. */
  closed = false;
  private child: ChildProcess | undefined = undefined;
  private readers: readonly Readable[] = [];
  private readonly output = { stdout: '', stderr: '' };
  private readonly printed = { stdout: 0, stderr: 0 };
  private startedMs: number | undefined = undefined;
  private endedMs: number | undefined = undefined;
  private onExit: () => void = () => {};

  constructor(
    readonly workload: string,
    readonly options: CommandOptions,
    private readonly surroundings: Surroundings,
  ) {}

  /** The process that is waiting for its start, if there is one. */
  get waitingPid(): number | undefined {
    return this.startedMs === undefined ? this.child?.pid : undefined;
  }

  private get gate(): Duplex | undefined {
    return this.child?.stdio[3] as Duplex | undefined;
  }

  get stdout(): string {
    return this.output.stdout.slice(-this.surroundings.keptCharacters);
  }

  get stderr(): string {
    return this.output.stderr.slice(-this.surroundings.keptCharacters);
  }

  get lostCharacters(): number {
    return this.printed.stdout + this.printed.stderr - this.stdout.length - this.stderr.length;
  }

  get elapsedNs(): number {
    return this.startedMs === undefined ? 0 : ((this.endedMs ?? performance.now()) - this.startedMs) * MILLISECOND;
  }

  get running(): boolean {
    return this.startedMs !== undefined && this.endedMs === undefined;
  }

  /** Makes a new process, and settles when that is waiting for its start. Call it inside the guest's network namespace. */
  prepare(): Promise<void> {
    const { hostsFile, attached, user } = this.surroundings;
    const inherited = Object.entries(process.env).filter(([name]) => !WITHHELD.test(name));
    const pipes = attached ? [] : [outputPipe(), outputPipe()];
    const streams = attached ? [0, 1, 2] : ['ignore' as const, ...pipes.map(({ writeFd }) => writeFd)];
    // Detached, so that a terminal's Ctrl-C reaches only this process, which decides what becomes of its guests.
    const child = spawn(programPath('unshare'), this.launchArguments(), {
      detached: true,
      env: { ...Object.fromEntries(inherited), ...user?.variables },
      stdio: [...streams, 'pipe', 'pipe'],
    });
    for (const { writeFd } of pipes) closeSync(writeFd);
    this.child = child;
    this.readers = pipes.map(({ reader }) => reader);
    this.exitCode = null;
    this.completed = false;
    this.closed = false;
    this.interrupted = false;
    this.startedMs = undefined;
    this.endedMs = undefined;
    for (const pipe of child.stdio.slice(3)) pipe?.on('error', () => {});
    (child.stdio[4] as Duplex).resume().end(hostsFile);
    for (const [index, name] of (['stdout', 'stderr'] as const).entries()) {
      this.readers[index]?.setEncoding('utf8').on('data', (text: string) => this.record(name, text));
    }
    child.on('exit', (code, name) => {
      if (child === this.child) this.exited(code ?? 128 + constants.signals[name as NodeJS.Signals]);
    });
    const closed = Promise.all([child, ...this.readers].map((each) => new Promise((done) => each.on('close', done))));
    void closed.then(() => (this.closed ||= child === this.child));
    return new Promise((resolve, reject) => {
      const fail = (reason: string): void => reject(new Failure(`workload ${this.workload}: ${reason}`));
      const [program = ''] = this.options.run;
      const fix = /\s/.test(program) ? 'Give each argument as a word of its own' : 'Install it, or give its full path';
      const missing = `the program "${program}" was not found. ${fix}.`;
      this.gate?.on('data', (answer) => (String(answer) === 'y' ? resolve() : fail(missing)));
      child.on('error', (error) => fail(`it cannot be started: ${error.message}`));
      void closed.then(() => fail(`its guest cannot be entered: ${this.stderr.trim() || 'see above'}`));
    });
  }

  /** Does not start it twice. */
  start(onExit = this.onExit): void {
    this.onExit = onExit;
    this.due = true;
    if (this.startedMs !== undefined || this.withheld) return;
    this.startedMs = performance.now();
    this.gate?.write('\n');
  }

  /** The run is over. If it is still waiting for its start, it ends now. */
  dismiss(): void {
    this.interrupted = true;
    if (!this.running) this.gate?.destroy();
  }

  /** Lets go of it, whatever still holds its streams. */
  abandon(): void {
    this.interrupted = true;
    this.child?.kill('SIGKILL');
    for (const stream of [...(this.child?.stdio ?? []), ...this.readers]) stream?.destroy();
  }

  /** The scenario's words are only ever arguments, and its variables are set only once root has been given up. */
  private launchArguments(): string[] {
    const { guest, cgroup, user } = this.surroundings;
    const { run, env = {} } = this.options;
    const groups = user?.known ? '--init-groups' : '--clear-groups';
    return [
      ...['--mount', '--uts', '/bin/sh', '-c', ENTER, 'sh', guest, join(cgroup, 'cgroup.procs')],
      ...(user ? [programPath('setpriv'), '--reuid', user.uid, '--regid', user.gid, groups] : []),
      ...['env', ...Object.entries(env).map(([name, value]) => `${name}=${value}`)],
      ...['/bin/sh', '-c', AWAIT_START, 'sh', ...run],
    ];
  }

  private record(name: 'stdout' | 'stderr', text: string): void {
    const { readyOutput } = this.options;
    const { keptCharacters } = this.surroundings;
    const all = this.output[name] + text;
    if (readyOutput !== undefined) this.announced ||= all.includes(readyOutput);
    this.printed[name] += text.length;
    this.output[name] = all.length > 2 * keptCharacters ? all.slice(-keptCharacters) : all;
  }

  private exited(exitCode: number): void {
    if (this.startedMs === undefined) return;
    this.endedMs = performance.now();
    this.exitCode = exitCode;
    this.completed = !this.interrupted;
    if (!this.options.background) void this.surroundings.flushed().then(() => this.onExit());
  }
}

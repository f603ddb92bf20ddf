import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Command } from 'commander';
import type { REQUIREMENTS } from '../linux/requirements.js';
import { Failure, messageOf } from '../system/failure.js';
import { findProgram } from '../system/programs.js';
import { print, printable } from './terminal.js';

interface Finding {
  readonly name: string;
  readonly enables: string;
  readonly ok: boolean;
  /** Its version, or what is wrong and the fix. */
  readonly detail: string;
}

async function versionOf(program: string, args: readonly string[], fix: string): Promise<string> {
  const path = findProgram(program);
  const output = path && (await promisify(execFile)(path, args, { timeout: 10_000 }).catch(() => undefined));
  const version = output && /\d+\.\d+[\d.]*/.exec(output.stdout + output.stderr)?.[0];
  if (!version) throw new Failure(`${path ? 'it does not run' : 'it is not on the PATH'}. ${fix}`);
  return version;
}

function forLinux(name: keyof typeof REQUIREMENTS): readonly [string, string, () => Promise<string>] {
  return [name, 'Linux guests and exec', async () => (await import('../linux/requirements.js')).REQUIREMENTS[name]()];
}

/** Each gives a version, or throws the fix. */
const CHECKS: readonly (readonly [name: string, enables: string, check: () => Promise<string>])[] = [
  ['node', 'run, check and serve', async () => process.versions.node],
  [
    'e2fsprogs',
    'HDFS with a real payload',
    async () => {
      const fix = 'On Debian: apt-get install e2fsprogs. Without it, set hdfs.payload to synthetic.';
      await versionOf('mke2fs', ['-V'], fix);
      return versionOf('debugfs', ['-V'], fix);
    },
  ],
  [
    'nats-server',
    'run --cluster local',
    async () => versionOf('nats-server', ['--version'], (await import('../cluster/local-broker.js')).NATS_SERVER_FIX),
  ],
  [
    'redis-server',
    'serve --redis, outside containers',
    () => versionOf('redis-server', ['--version'], 'On Debian: apt-get install redis-server.'),
  ],
  ...(['koffi', 'namespaces', 'tap', 'freezer'] as const).map(forLinux),
  [
    'docker',
    'up and down',
    async () => {
      const { connectDocker } = await import('../docker/engine.js');
      return (await (await connectDocker()).version()).Version;
    },
  ],
  [
    'docker compose',
    'docker compose up',
    () => versionOf('docker', ['compose', 'version'], "Install Docker's Compose plugin, version 2 or later."),
  ],
];

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('say what this machine can run, and how to get the rest')
    .option('--json', 'print a JSON list')
    .action(async ({ json }: { json?: boolean }) => {
      const findings = await Promise.all(
        CHECKS.map(
          ([name, enables, check]): Promise<Finding> =>
            check().then(
              (detail) => ({ name, enables, ok: true, detail }),
              (error) => ({ name, enables, ok: false, detail: messageOf(error) }),
            ),
        ),
      );
      const lines = findings.map(({ name, enables, ok, detail }) =>
        ok ? `ok       ${name} ${detail}, for: ${enables}` : `missing  ${name}, for: ${enables}\n         ${detail}`,
      );
      print(json ? JSON.stringify(findings, null, 2) : printable(lines.join('\n')));
    });
}

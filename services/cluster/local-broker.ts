import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { Failure } from '../system/failure.js';
import { PACKAGE_ROOT } from '../system/package.js';
import { findProgram, TetheredChild } from '../system/programs.js';
import { waitFor } from '../system/waiting.js';

export const NATS_SERVER_FIX = 'On Debian: apt-get install nats-server. On macOS: brew install nats-server.';

export interface LocalBroker {
  readonly url: string;
  /** Starts `hyperbed` with these arguments, as a client of this broker. */
  launch(args: readonly string[]): TetheredChild;
  /** Waits for `probe` to give something. Fails, with what it said, if a process ends first. */
  started<Found>(what: string, probe: () => Found): Promise<NonNullable<Found>>;
}

/** Starts a NATS server on loopback, and ends it and its clients once `use` is done. */
export async function withLocalBroker<Value>(
  serverFlags: readonly string[],
  use: (broker: LocalBroker) => Promise<Value>,
): Promise<Value> {
  const program = findProgram('nats-server');
  if (!program) throw new Failure(`--cluster local needs nats-server, which is not on the PATH. ${NATS_SERVER_FIX}`);

  // The token keeps other users of this machine out. It travels in the environment, which they cannot read.
  const token = `t${randomBytes(16).toString('hex')}`;
  const config = join(PACKAGE_ROOT, 'compose', 'nats-token.conf');
  const flags = ['--config', config, '--addr', '127.0.0.1', '--port', '-1', ...serverFlags];
  const server = new TetheredChild(program, flags, { NATS_TOKEN: token });
  const children = [server];
  const started = async <Found>(what: string, probe: () => Found): Promise<NonNullable<Found>> => {
    await waitFor(() => probe() || children.some((child) => !child.running), 20_000 + 1000 * children.length);
    const found = probe();
    if (found) return found;
    const culprit = children.find((child) => !child.running) ?? (children.at(-1) as TetheredChild);
    await culprit.stop();
    throw new Failure(`${what} did not start: ${culprit.output.trim() || 'it said nothing'}`);
  };

  try {
    const address = await started('nats-server', () => /client connections on (\S+:\d+)\s/.exec(server.output)?.[1]);
    const url = `nats://${token}@${address}`;
    const main = join(PACKAGE_ROOT, 'dist', 'services', 'cli', 'main.js');
    const launch = (args: readonly string[]): TetheredChild => {
      const child = new TetheredChild(process.execPath, [main, ...args], { HYPERBED_NATS: url });
      children.push(child);
      return child;
    };
    return await use({ url, launch, started });
  } finally {
    await Promise.all(children.map((child) => child.stop()));
  }
}

import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { Bus } from '../bus/bus.js';
import type { Placement } from '../runner/placement.js';
import { BadRequest, Failure } from '../system/failure.js';
import { fingerprintOf } from '../system/fingerprint.js';
import { PACKAGE_ROOT } from '../system/package.js';
import { findProgram, TetheredChild } from '../system/programs.js';
import { waitFor } from '../system/waiting.js';
import { onAgents } from './on-agents.js';
import { Roster } from './roster.js';

/** At about 80 MB each, more processes than this are a mistake on most machines. */
const MOST_AGENTS = 128;

export const NATS_SERVER_FIX = 'On Debian: apt-get install nats-server. On macOS: brew install nats-server.';

/** Starts a NATS server on loopback and an agent for each name, for as long as `use` takes. */
export async function withLocalCluster<Value>(
  names: readonly string[],
  pluginFiles: readonly string[],
  agentFlags: readonly string[],
  use: (placement: Placement) => Promise<Value>,
): Promise<Value> {
  if (names.length > MOST_AGENTS) {
    throw new BadRequest(
      `--cluster local starts at most ${MOST_AGENTS} processes, and this scenario has ${names.length} hosts. Leave the flag out.`,
    );
  }
  const program = findProgram('nats-server');
  if (!program) throw new Failure(`--cluster local needs nats-server, which is not on the PATH. ${NATS_SERVER_FIX}`);

  // The token keeps other users of this machine out. It travels in the environment, which they cannot read.
  const token = `t${randomBytes(16).toString('hex')}`;
  const config = join(PACKAGE_ROOT, 'compose', 'nats-token.conf');
  const server = new TetheredChild(program, ['--config', config, '--addr', '127.0.0.1', '--port', '-1'], {
    NATS_TOKEN: token,
  });
  const children = [server];
  const started = async <Found>(what: string, probe: () => Found): Promise<NonNullable<Found>> => {
    await waitFor(() => probe() || children.some((child) => !child.running), 20_000 + 1000 * names.length);
    const found = probe();
    if (found) return found;
    const culprit = children.find((child) => !child.running) ?? (children.at(-1) as TetheredChild);
    await culprit.stop();
    throw new Failure(`${what} did not start: ${culprit.output.trim() || 'it said nothing'}`);
  };

  let roster: Roster | undefined;
  try {
    const address = await started('nats-server', () => /client connections on (\S+:\d+)\s/.exec(server.output)?.[1]);
    const url = `nats://${token}@${address}`;
    const agents = new Roster(await Bus.connect({ url }, 'hyperbed run'), fingerprintOf(pluginFiles));
    roster = agents;
    const plugins = pluginFiles.flatMap((file) => ['--plugin', file]);
    const main = join(PACKAGE_ROOT, 'dist', 'services', 'cli', 'main.js');
    for (const name of names)
      children.push(
        new TetheredChild(
          process.execPath,
          [main, 'agent', '--tethered', '--linux', '--name', name, ...plugins, ...agentFlags],
          {
            HYPERBED_NATS: url,
          },
        ),
      );
    await started('an agent', () => agents.usable.length === names.length);
    return await use(onAgents(agents));
  } finally {
    roster?.close();
    await roster?.bus.close();
    await Promise.all(children.map((child) => child.stop()));
  }
}

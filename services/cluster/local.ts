import { Bus } from '../bus/bus.js';
import type { Placement } from '../runner/placement.js';
import { BadRequest } from '../system/failure.js';
import { fingerprintOf } from '../system/fingerprint.js';
import { withLocalBroker } from './local-broker.js';
import { onAgents } from './on-agents.js';
import { Roster } from './roster.js';

/** At about 80 MB each, more processes than this are a mistake on most machines. */
const MOST_AGENTS = 128;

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
  return withLocalBroker([], async ({ url, launch, started }) => {
    const roster = new Roster(await Bus.connect({ url }, 'hyperbed run'), fingerprintOf(pluginFiles));
    try {
      const plugins = pluginFiles.flatMap((file) => ['--plugin', file]);
      for (const name of names) launch(['agent', '--tethered', '--linux', '--name', name, ...plugins, ...agentFlags]);
      await started('an agent', () => roster.usable.length === names.length);
      return await use(onAgents(roster));
    } finally {
      roster.close();
      await roster.bus.close();
    }
  });
}

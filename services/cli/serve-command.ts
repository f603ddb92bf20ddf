import type { Command } from 'commander';
import { sourcesFolder, sourcesWithin } from '../images/sources.js';
import { defaultFolder } from '../store/folder-store.js';
import { BadRequest } from '../system/failure.js';
import { fingerprintOf } from '../system/fingerprint.js';
import { interruption } from './exit.js';
import {
  pluginsOf,
  repeatable,
  type ScenarioFlags,
  scenarioOf,
  submissionOf,
  withScenarioFlags,
} from './scenario-flags.js';
import { busAddressOf, type NatsFlags, port, secret, withNatsFlags } from './service-flags.js';
import { tell } from './terminal.js';

const EXAMPLES = `
Examples:
  hyperbed serve                                              # hosts in this process, runs in a folder
  hyperbed serve ping --set clock=real --set duration=forever --variant credit
  hyperbed serve --nats nats://broker --redis redis://store   # hosts on agents, runs in Redis
  HYPERBED_TOKEN=$(openssl rand -hex 16) hyperbed serve --host 0.0.0.0`;

interface ServeFlags extends ScenarioFlags, NatsFlags {
  readonly port: number;
  readonly host: string;
  readonly redis?: string;
  readonly data?: string;
  readonly sources?: string;
  readonly containers?: string;
  readonly linux?: boolean;
  readonly allowHost?: readonly string[];
  readonly publishedOnLoopback?: boolean;
}

export function addServeCommand(program: Command): void {
  withScenarioFlags(withNatsFlags(program.command('serve')))
    .description('start a controller, with its dashboard and API')
    .argument('[file]', 'a scenario to run in the background from the start')
    .option('--port <port>', 'the port of the dashboard and the API', port, 8080)
    .option('--host <address>', 'the address to bind; any but loopback needs $HYPERBED_TOKEN', '127.0.0.1')
    .option('--allow-host <name>', 'a further name that clients may use for this server (repeatable)', repeatable)
    .option(
      '--published-on-loopback',
      "no token is needed, because only a container's port on loopback leads to --host",
    )
    .option('--redis <url>', 'keep runs in Redis (default: $HYPERBED_REDIS)')
    .option('--data <folder>', 'keep runs in a folder (default: ~/.local/share/hyperbed)')
    .option('--sources <folder>', 'let scenarios put the files in this folder into HDFS')
    .option('--linux', 'run Linux guests in this process, which lets every client of the API run programs here')
    .option(
      '--containers <label=value>',
      'let faults act on the Docker containers with this label (default: $HYPERBED_CONTAINERS)',
    )
    .addHelpText('after', EXAMPLES)
    .action(async (file: string | undefined, flags: ServeFlags) => {
      if (flags.redis && flags.data) throw new BadRequest('give either --redis or --data');
      if (file === undefined && (flags.set || flags.variant || flags.seed))
        throw new BadRequest('--set, --variant and --seed need a scenario: name its file');
      const standing = file === undefined ? undefined : await submissionOf(file, flags);
      const sources = sourcesFolder(flags.sources);
      if (standing) await scenarioOf(standing, flags, sourcesWithin(sources));
      const redis = flags.data ? undefined : (flags.redis ?? secret('HYPERBED_REDIS'));
      const containers = flags.containers ?? (process.env.HYPERBED_CONTAINERS || undefined);
      if (containers !== undefined && !(/^[^=]+=./.test(containers) && busAddressOf(flags))) {
        throw new BadRequest('--containers needs --nats, and a label with its value, such as hyperbed.cluster=mine');
      }
      const access = {
        host: flags.host,
        token: secret('HYPERBED_TOKEN'),
        publishedOnLoopback: flags.publishedOnLoopback === true,
        allowedHosts: flags.allowHost?.map((name) => name.toLowerCase()) ?? [],
      };
      const { serve } = await import('../controller/serve.js');
      await serve(
        {
          access,
          port: flags.port,
          nats: busAddressOf(flags),
          store: redis ? { redis } : { folder: flags.data ?? defaultFolder() },
          plugins: await pluginsOf(flags),
          fingerprint: fingerprintOf(flags.plugin ?? []),
          standing,
          sources,
          containers,
          linux: flags.linux === true,
          onListening: (url) => tell(`Hyperbed is listening on ${url}`),
        },
        interruption(),
      );
      // A run that would not wind up in time must not hold the process.
      setTimeout(() => process.exit(), 500).unref();
    });
}

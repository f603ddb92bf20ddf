import { once } from 'node:events';
import { hostname } from 'node:os';
import { type Command, Option } from 'commander';
import { Registry } from '../../emulator/host/registry.js';
import { sourcesFolder } from '../images/sources.js';
import { prepareCaptures } from '../pcap/capture-folder.js';
import { BadRequest, Failure, messageOf } from '../system/failure.js';
import { fingerprintOf } from '../system/fingerprint.js';
import { aborted } from '../system/waiting.js';
import { interruption } from './exit.js';
import { pluginsOf, type ScenarioFlags, withPluginFlag } from './scenario-flags.js';
import { busAddressOf, type NatsFlags, port, withNatsFlags } from './service-flags.js';

const EXAMPLES = `
Examples:
  hyperbed agent --nats nats://127.0.0.1:4222
  hyperbed agent --nats tls://broker.example:4222 --creds agent.creds --name xen`;

interface AgentFlags extends ScenarioFlags, NatsFlags {
  readonly name?: string;
  readonly healthPort?: number;
  readonly pcap?: string;
  readonly images?: string;
  readonly sources?: string;
  readonly linux?: boolean;
  readonly tethered?: boolean;
}

export function addAgentCommand(program: Command): void {
  withPluginFlag(withNatsFlags(program.command('agent')))
    .description('join a cluster, and run one host at a time for its controller')
    .option('--name <name>', "its name; a host of the same name is given to it first (default: this machine's)")
    .option('--health-port <port>', 'answer health checks on this port of loopback', port)
    .option('--pcap <folder>', "write its host's captures there; each run overwrites the last")
    .option(
      '--images <folder>',
      "keep its datanodes' disks there as VARIANT/VM.img, and start from those that are there",
    )
    .option('--sources <folder>', 'let scenarios put the files in this folder into HDFS')
    .option('--linux', 'run Linux guests, which lets whoever can reach the broker run programs here')
    .addOption(new Option('--tethered').hideHelp())
    .addHelpText('after', EXAMPLES)
    .action(async (flags: AgentFlags) => {
      const address = busAddressOf(flags);
      if (!address) throw new BadRequest('an agent needs a broker: give --nats nats://HOST:PORT, or set HYPERBED_NATS');
      const name = flags.name ?? hostname();
      if (flags.pcap !== undefined) prepareCaptures(flags.pcap);
      const folders = {
        pcap: flags.pcap,
        images: flags.images,
        sources: sourcesFolder(flags.sources),
        linux: flags.linux ? {} : undefined,
      };
      const registry = new Registry(await pluginsOf(flags));
      const fingerprint = fingerprintOf(flags.plugin ?? []);
      const [{ Agent }, { Bus }, { logger }, { createServer }] = await Promise.all([
        import('../agent/agent.js'),
        import('../bus/bus.js'),
        import('../system/log.js'),
        import('node:http'),
      ]);
      const log = logger(name);
      const bus = await Bus.connect(address, `hyperbed agent ${name}`);
      const health = createServer((_, response) => response.writeHead(bus.connected ? 200 : 503).end());
      try {
        if (flags.healthPort !== undefined) {
          await once(health.listen(flags.healthPort, '127.0.0.1'), 'listening').catch((error) => {
            throw new Failure(`--health-port: ${messageOf(error)}`);
          });
        }
        const agent = new Agent(bus, { name, registry, fingerprint, folders, tethered: flags.tethered === true }, log);
        await aborted(interruption());
        await agent.stop();
      } finally {
        health.close();
        await bus.close();
      }
    });
}

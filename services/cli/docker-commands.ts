import { type Command, InvalidArgumentError, Option } from 'commander';
import { firstOnContainers } from '../../emulator/faults/containers.js';
import { sourcesFolder, sourcesWithin } from '../images/sources.js';
import { compiledOf } from '../runner/scenario.js';
import { BadRequest } from '../system/failure.js';
import { interruption } from './exit.js';
import { hostsOf, type ScenarioFlags, scenarioOf, submissionOf, withScenarioFlags } from './scenario-flags.js';
import { port } from './service-flags.js';
import { print, tell } from './terminal.js';

const EXAMPLES = `
Examples:
  hyperbed up incast
  hyperbed run ping --cluster http://127.0.0.1:8080
  hyperbed down`;

function nameOption(): Option {
  return new Option('--name <name>', "the cluster's name").default('hyperbed').argParser((name) => {
    if (/^[a-z0-9][a-z0-9_-]{0,39}$/i.test(name)) return name;
    throw new InvalidArgumentError('Use up to 40 letters, digits, "-" and "_".');
  });
}

export function addDockerCommands(program: Command): void {
  withScenarioFlags(program.command('up'))
    .description('make a container for each host of a scenario, with NATS, Redis and a controller, and start it there')
    .argument('<file>', "a YAML or JSON file, or a shipped scenario's name")
    .addOption(nameOption())
    .option('--port <port>', 'the port of the API, on loopback', port, 8080)
    .option('--sources <folder>', 'mount this folder read-only, and let scenarios put its files into HDFS')
    .option('--chaos', "let faults act on the containers, which gives the controller Docker's socket")
    .addHelpText('after', EXAMPLES)
    .action(
      async (
        file: string,
        flags: ScenarioFlags & { name: string; port: number; sources?: string; chaos?: boolean },
      ) => {
        const submission = await submissionOf(file, flags);
        const sources = sourcesFolder(flags.sources);
        const scenario = await scenarioOf(submission, flags, sourcesWithin(sources));
        const real = firstOnContainers(compiledOf(scenario).plans);
        if (real && !flags.chaos) throw new BadRequest(`the fault ${real.name} acts on a real container: add --chaos`);
        const [{ connectDocker, dockerSocket }, { up }] = await Promise.all([
          import('../docker/engine.js'),
          import('../docker/up.js'),
        ]);
        const hosts = hostsOf(scenario);
        const settings = {
          name: flags.name,
          hosts,
          port: flags.port,
          pluginFiles: flags.plugin ?? [],
          sources,
          chaosSocket: flags.chaos ? dockerSocket() : undefined,
        };
        const url = await up(await connectDocker(), settings, interruption(), tell);
        const openEnded = compiledOf(scenario).plans.some((plan) => plan.openEnded);
        const { ControllerClient } = await import('../controller/client.js');
        const { id } = await new ControllerClient(url, undefined).submit(submission, openEnded);
        tell(`${hosts.length} hosts are up, and ${scenario.name} has started: ${url}/api/runs/${id}`);
        tell(
          `Run more with "hyperbed run FILE --cluster ${url}". Remove it all with "hyperbed down --name ${flags.name}".`,
        );
        print(url);
      },
    );

  program
    .command('down')
    .description('remove what "up" made, its stored runs included')
    .addOption(nameOption())
    .option('--keep-history', 'keep the volume of stored runs for the next "up"')
    .action(async ({ name, keepHistory = false }: { name: string; keepHistory?: boolean }) => {
      const [{ connectDocker }, { down }] = await Promise.all([
        import('../docker/engine.js'),
        import('../docker/down.js'),
      ]);
      const removed = Object.entries(await down(await connectDocker(), name, keepHistory)).filter(
        ([, count]) => count > 0,
      );
      const counts = removed.map(([kind, count]) => `${count} ${count === 1 ? kind.slice(0, -1) : kind}`);
      tell(
        counts.length > 0
          ? `Removed ${counts.join(', ')}.`
          : `There is no cluster named "${name}", so nothing was removed.`,
      );
    });
}

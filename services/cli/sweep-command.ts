import { availableParallelism } from 'node:os';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { repeatable, withPluginFlag, withScenarioFlags } from './scenario-flags.js';
import { withNatsFlags } from './service-flags.js';
import { MOST_CELLS, type SweepFlags, USUAL_CELLS, type WorkerFlags } from './sweep-flags.js';

const EXAMPLES = `
Examples:
  hyperbed sweep ping --vary hosts.xen.vms.noisy.count=1..4
  hyperbed sweep udp --vary workloads.stream.rate=20mbit,50mbit,100mbit --vary hosts.xen.vms.sink.nic.ring=256,1024
  hyperbed sweep ping --vary 'network.netem=delay 1ms loss 1%,delay 1ms loss 5%' --seeds 10 --out lossy
  hyperbed sweep my.yaml --seeds 100 --cluster nats://broker:4222

Ctrl-C keeps the runs that are done, and the same command goes on from there.
Exit status: 0 done; 1 a run or an expectation failed; 2 bad input; 130 interrupted.`;

const WORKER_EXAMPLES = `
Examples:
  nats-server --jetstream --store_dir /var/lib/nats --auth TOKEN
  hyperbed worker --nats nats://TOKEN@broker:4222`;

function upTo(most: number): (value: string) => number {
  return (value) => {
    if (/^\d+$/.test(value) && Number(value) >= 1 && Number(value) <= most) return Number(value);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${most}.`);
  };
}

export function addSweepCommands(program: Command): void {
  withScenarioFlags(program.command('sweep'))
    .description('run a scenario over a grid of values and seeds, and give means with 95% intervals')
    .argument('<file>', "a YAML or JSON file, a shipped scenario's name, or - for standard input")
    .option(
      '--vary <path=a,b,c>',
      'one axis of the grid; the values are YAML, or a range: 1..8 (repeatable)',
      repeatable,
    )
    .option('--seeds <count>', "how many seeds each point gets, from the scenario's own upwards", upTo(MOST_CELLS), 3)
    .option('--figure <path>', 'a figure for the table and the plots, named as in "expect" (repeatable)', repeatable)
    .option('--out <folder>', 'keep the runs, CSV files and plots here (default: sweeps/NAME-HASH)')
    .option('--json', 'print every figure of every point as JSON')
    .option('--workers <count>', 'how many runs go at once (default: one for each core)', upTo(256))
    .option('--yes', `run a grid of more than ${USUAL_CELLS} runs without asking`)
    .option('--cluster [where]', 'the URL of a NATS server with JetStream (default: $HYPERBED_NATS), or "local"')
    .option('--creds <file>', 'a NATS credentials file')
    .addHelpText('after', EXAMPLES)
    .action(async (file: string, flags: SweepFlags) => (await import('./sweep-action.js')).sweep(file, flags));

  withPluginFlag(withNatsFlags(program.command('worker')))
    .description('join a NATS server, and take runs from its sweeps')
    .option('--workers <count>', 'how many runs go at once', upTo(256), availableParallelism())
    .option('--sources <folder>', 'let scenarios put the files in this folder into HDFS')
    .addOption(new Option('--tethered').hideHelp())
    .addHelpText('after', WORKER_EXAMPLES)
    .action(async (flags: WorkerFlags) => (await import('./worker-action.js')).joinAsWorker(flags));
}

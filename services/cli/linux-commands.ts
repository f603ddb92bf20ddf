import { type Command, InvalidArgumentError } from 'commander';
import { BadRequest, Failure } from '../system/failure.js';
import { EXIT, interruption } from './exit.js';
import { pluginsOf, repeatable, type ScenarioFlags, settingsOf, withPluginFlag } from './scenario-flags.js';
import { port } from './service-flags.js';
import { print, tell, tellWarnings } from './terminal.js';

const EXAMPLES = `
Examples:
  hyperbed exec --vms 4 --scheduler credit --publish 8000 -- python3 -m http.server 8000
  hyperbed exec --scheduler vslicer -- ping -c 20 client
  hyperbed exec --scheduler vturbo --set hosts.xen.vms.vm.receiveBuffer=40MiB --publish 5201 -- iperf3 -s

It needs root. The VM is "vm" on the host "xen", and published ports are reached from the host "client".
Exit status: the command's own; 1 if it could not be run; 2 bad input; 130 interrupted.`;

interface ExecFlags extends ScenarioFlags {
  readonly vms: number;
  readonly scheduler: string;
  readonly load: string;
  readonly netem?: string;
  readonly publish?: readonly Mapping[];
  readonly pcap?: string;
}

type Mapping = { readonly outer: number; readonly inner: number };

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number of 1 or more.');
  return Number(text);
}

function mapping(text: string, earlier: readonly Mapping[] = []): Mapping[] {
  if (!/^(\d+:)?0*[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Write PORT, or LOOPBACK_PORT:VM_PORT.');
  const [outer = 0, inner = outer] = text.split(':').map((each) => port(each));
  return [...earlier, { outer, inner }];
}

export function addLinuxCommands(program: Command): void {
  withPluginFlag(program.command('exec'))
    .description('run one real command in a VM with busy neighbours')
    .usage('[options] -- <command...>')
    .argument('<command...>', 'a program and its arguments')
    .option('--vms <count>', "the VMs that share one core, the command's own included", count, 4)
    .option('--scheduler <name>', "the host's scheduler", 'credit')
    .option('--load <percent>', "other work in the command's own VM; at 0% it can be boosted", '100%')
    .option('--netem <settings>', 'the link between the client and the host, as tc-netem takes it')
    .option('--publish <[port:]port>', 'reach a TCP port of the VM on loopback (repeatable)', mapping)
    .option('--set <path=value>', 'set any other value of the scenario; the value is YAML (repeatable)', repeatable)
    .option('--pcap <folder>', "write default/NAME.pcap there, for each host's wire and each VM's NIC")
    .showHelpAfterError('The command and its own flags go after "--". Add --help to see the usage.')
    .addHelpText('after', EXAMPLES)
    .action(async (command: string[], flags: ExecFlags) => {
      const set = settingsOf(flags);
      if (Object.keys(set).some((path) => path.startsWith('variants'))) {
        throw new BadRequest('exec runs its command once: for variants, write a scenario and use "hyperbed run"');
      }
      const { exec } = await import('../linux/exec.js');
      const signal = interruption();
      const settings = { ...flags, command, set, publish: flags.publish ?? [], plugins: await pluginsOf(flags) };
      const { error, runs } = await exec(settings, signal, tell);
      if (error !== undefined) throw new Failure(error);
      // The command speaks for itself.
      const own = (warning: string): boolean => warning.startsWith('workload command: ');
      tellWarnings(runs.map((run) => ({ ...run, warnings: run.warnings.filter((warning) => !own(warning)) })));
      const exitCode = runs[0]?.workloads.command?.exitCode;
      process.exitCode = signal.aborted ? EXIT.interrupted : typeof exitCode === 'number' ? exitCode : EXIT.failed;
    });

  program
    .command('clean')
    .description('remove what killed runs have left of their Linux guests')
    .action(async () => {
      const { hierarchies, removeLeftovers } = await import('../linux/cgroup.js');
      if (process.platform === 'linux' && process.getuid?.() !== 0 && hierarchies().length === 0) {
        throw new Failure('only root makes Linux guests, and only root can remove them: run this as root');
      }
      const removed = process.platform === 'linux' ? await removeLeftovers() : [];
      print(removed.length > 0 ? removed.map((path) => `removed ${path}`).join('\n') : 'Nothing was left over.');
    });
}

import { formatNetem, parseFaultNetem } from '../../emulator/net/netem/grammar.js';
import { Conflict } from '../system/failure.js';

/** Runs a program, with no shell, where the network device is. */
export type Exec = (command: readonly string[]) => Promise<{ readonly status: number; readonly output: string }>;

/** What `rate N%` is a share of. A container's device has no rate of its own. */
const NOMINAL_BITS_PER_SECOND = 1e9;
const INSTEAD = 'Or leave "engine" out: the default, "engine: model", needs nothing of the kernel';

/** Rejects, with the reason, unless the kernel takes this command. It tries it on a device that carries no frames. */
export async function checkKernelNetem(exec: Exec, command: string): Promise<void> {
  await tc(exec, ['qdisc', 'replace', 'dev', 'lo', 'root', 'netem', ...wordsOf(command)]);
  await tc(exec, ['qdisc', 'del', 'dev', 'lo', 'root']);
}

/** Gives each Ethernet device these netems, one behind the other, in place of any that it has. */
export async function setKernelNetems(exec: Exec, commands: readonly string[]): Promise<void> {
  const listing = await tc(exec, ['qdisc', 'show']);
  for (const [, kind, device = ''] of listing.matchAll(/^qdisc (\S+) \S+ dev (eth\d+) root/gm)) {
    if (kind === 'netem') await tc(exec, ['qdisc', 'del', 'dev', device, 'root']);
    for (const [index, command] of commands.entries()) {
      const place = index === 0 ? ['root'] : ['parent', `${index}:1`];
      await tc(exec, [
        'qdisc',
        'add',
        'dev',
        device,
        ...place,
        'handle',
        `${index + 1}:`,
        'netem',
        ...wordsOf(command),
      ]);
    }
  }
}

/** The user's text is parsed and written anew, so only netem's own words reach tc. */
function wordsOf(command: string): string[] {
  return formatNetem(parseFaultNetem(command, NOMINAL_BITS_PER_SECOND)).split(' ');
}

async function tc(exec: Exec, words: readonly string[]): Promise<string> {
  const { status, output } = await exec(['tc', ...words]);
  if (status === 0) return output;
  const said = output.trim().split('\n')[0];
  const cause = /kind is unknown|No such file or directory$/im.test(output)
    ? 'this kernel has no netem: load it on the Docker host with "modprobe sch_netem"'
    : /not permitted/i.test(output)
      ? 'the container lacks NET_ADMIN: start the cluster with compose/chaos.yaml, or with "up --chaos"'
      : 'tc refused';
  throw new Conflict(`${cause} (${said}). ${INSTEAD}`);
}

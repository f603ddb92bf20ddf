import type { Plugin } from '../../emulator/host/registry.js';
import type { Result } from '../../emulator/run/result.js';
import { ScenarioError } from '../../emulator/scenario/problem.js';
import { prepareCaptures } from '../pcap/capture-folder.js';
import { execute } from '../runner/execute.js';
import { embedded } from '../runner/placement.js';
import { compileText, type Scenario } from '../runner/scenario.js';
import { Failure } from '../system/failure.js';
import type { Machine } from './machine.js';
import { Publication } from './publication.js';

export interface ExecSettings {
  readonly command: readonly string[];
  /** The command's own VM is one of them. */
  readonly vms: number;
  readonly scheduler: string;
  readonly load: string;
  readonly netem?: string | undefined;
  readonly publish: readonly { readonly outer: number; readonly inner: number }[];
  readonly set: Readonly<Record<string, unknown>>;
  readonly plugins: readonly Plugin[];
  readonly pcap?: string | undefined;
}

/** The flag behind each key of the scenario, which a mistake is blamed on. */
const FLAGS: Readonly<Record<string, string>> = {
  'hosts.xen.scheduler': '--scheduler',
  'hosts.xen.vms.vm.load': '--load',
  'hosts.xen.vms.noisy.count': '--vms',
  'network.netem': '--netem',
  hosts: '--vms',
};

/** Runs one command in a VM among busy ones, with this process's standard streams. */
export async function exec(settings: ExecSettings, signal: AbortSignal, tell: (text: string) => void): Promise<Result> {
  const { publish, pcap } = settings;
  const scenario = scenarioOf(settings);
  if (pcap !== undefined) prepareCaptures(pcap);
  const publications: Publication[] = [];
  const onBoot = (machines: ReadonlyMap<string, Machine>): void => {
    const [client, vm] = [machines.get('client'), machines.get('vm')];
    if (publish.length === 0) return;
    if (client === undefined || vm === undefined) {
      throw new Failure('--publish needs "client" to be a Linux guest: remove the --set that changes it');
    }
    for (const [index, { inner }] of publish.entries()) {
      const publication = publications[index] as Publication;
      publication.open({ serves: () => vm.serves(inner), dial: () => client.dial(vm.guest.address, inner) });
      tell(`127.0.0.1:${publication.port} leads to port ${inner} of the VM.`);
    }
  };
  try {
    for (const { outer } of publish) publications.push(await Publication.listen(outer));
    return await execute(scenario, embedded({ pcap, linux: { attached: true, onBoot } }), { signal });
  } finally {
    for (const publication of publications) publication.close();
  }
}

function scenarioOf({ command, vms, scheduler, load, netem, set, plugins }: ExecSettings): Scenario {
  const vm = { guest: 'linux', load, latencySensitive: true };
  const scenario = {
    clock: 'real',
    duration: 'forever',
    network: { netem },
    hosts: { client: { guest: 'linux' }, xen: { scheduler, vms: { vm, noisy: { count: vms - 1, load: '100%' } } } },
    workloads: { command: { type: 'command', vm: 'vm', run: command } },
  };
  try {
    return compileText('exec', JSON.stringify(scenario), { set, plugins });
  } catch (error) {
    if (!(error instanceof ScenarioError)) throw error;
    // The text is nothing that the user has seen, so its lines would only confuse.
    const reworded = error.problems.map(({ source, key = '', message }) =>
      source === 'exec' && key in FLAGS ? { source: FLAGS[key] as string, key: '', message } : { source, key, message },
    );
    throw new ScenarioError(reworded);
  }
}

import type { ClusterPlan, GuestPlan, WorkloadPlan } from '../host/plan.js';
import type { Registry } from '../host/registry.js';
import { STAMP_BYTES } from '../net/wire-format.js';
import { type CommandOptions, command, hasReadiness } from '../workloads/command.js';
import { HDFS_WORKLOADS } from '../workloads/index.js';
import { ping } from '../workloads/ping.js';
import { udp } from '../workloads/udp.js';
import type { Mistake, Path } from './problem.js';
import type { HostInput, ScenarioInput, VmInput } from './schema.js';

/** Each takes a namespace, a device and a cgroup of the real machine. */
const MOST_GUESTS = 256;
/** The keys of `tcp` that a real kernel has a setting for. */
const REAL_TCP_KEYS = ['congestion', 'sendBuffer'];

type Refuse = (path: Path, message: string) => void;

/** Refuses what a real kernel cannot do, and commands that have none to run on. */
export function checkLinux(input: ScenarioInput, plan: ClusterPlan, registry: Registry, mistakes: Mistake[]): void {
  const refuse: Refuse = (path, message) => void mistakes.push({ path, message });
  for (const [hostKey, host] of Object.entries(input.hosts)) {
    checkGuest(input, host, ['hosts', hostKey], refuse);
    for (const [key, vm] of Object.entries(host.vms ?? {})) {
      checkGuest(input, vm, ['hosts', hostKey, 'vms', key], refuse);
    }
  }
  const guests = new Map(plan.hosts.flatMap((host) => host.guests.map((guest) => [guest.name, guest])));
  const count = [...guests.values()].filter(({ linux }) => linux).length;
  if (count > MOST_GUESTS) refuse(['hosts'], `${count} Linux guests are over the limit of ${MOST_GUESTS}: model some`);
  if (count > 0 && (input.speed ?? 1) !== 1) {
    refuse(['speed'], "a Linux guest's kernel and programs keep real time: remove this");
  }
  for (const workload of plan.workloads) {
    checkWorkload(workload, guests, registry, (key, message) => refuse(['workloads', workload.name, ...key], message));
  }
  for (const name of plan.hdfs ? [plan.hdfs.namenode, ...plan.hdfs.datanodes.map((node) => node.name)] : []) {
    if (guests.get(name)?.linux) refuse(['hdfs'], `HDFS runs on modelled guests, and "${name}" is Linux: name another`);
  }
}

/** The offloads among a Linux guest's settings that would need a patched kernel, each with its key and the reason. */
export function patchesIn(settings: Readonly<Record<string, unknown>>): [key: string, message: string][] {
  const asItIs = "and a Linux guest runs this machine's kernel as it is";
  const found: [string, string][] = [];
  if (settings.ackOffload === 'backlog') {
    found.push(['ackOffload', `the backlog ACK is a patch to the guest's TCP, ${asItIs}: use vsnoop or none`]);
  }
  if (settings.sendOffload === 'vflood') {
    found.push(['sendOffload', `vFlood replaces the guest's congestion control, ${asItIs}: use none`]);
  }
  return found;
}

function checkGuest(input: ScenarioInput, guest: HostInput | VmInput, path: Path, refuse: Refuse): void {
  if (guest.guest !== 'linux') return;
  if (guest.nic?.gro !== undefined) {
    refuse([...path, 'nic', 'gro'], 'only the modelled TCP takes joined segments: remove this, or "guest: linux"');
  }
  if (input.clock !== 'real') refuse([...path, 'guest'], 'real programs keep real time: add "clock: real"');
  for (const [key, message] of patchesIn(guest)) refuse([...path, key], message);
  for (const [key, value] of Object.entries(guest.tcp ?? {})) {
    if (value === undefined || REAL_TCP_KEYS.includes(key)) continue;
    refuse([...path, 'tcp', key], 'only the modelled TCP has this setting: remove it, or "guest: linux"');
  }
}

function checkWorkload(
  { type, options, startNs }: WorkloadPlan,
  guests: ReadonlyMap<unknown, GuestPlan>,
  registry: Registry,
  refuse: Refuse,
): void {
  const definition = registry.workload(type);
  const real = Object.keys(definition.roles).find((role) => guests.get(options[role])?.linux);
  if (real !== undefined && HDFS_WORKLOADS.includes(definition)) {
    refuse([real], `HDFS runs on modelled guests, and "${options[real]}" is Linux: name another`);
  }
  if (real !== undefined && (definition === ping || definition === udp) && (options.size as number) < STAMP_BYTES) {
    refuse(['size'], `on a Linux guest, the payload holds a number and a time: give ${STAMP_BYTES}B or more`);
  }
  if (definition !== command) return;
  const given = options as CommandOptions;
  if (real === undefined && guests.has(given.vm)) {
    refuse(['vm'], `"${given.vm}" is a model, which cannot run programs: give it "guest: linux"`);
  }
  if (hasReadiness(given) && (!given.background || startNs > 0)) {
    refuse(
      [given.readyPort === undefined ? 'readyOutput' : 'readyPort'],
      'a server that is waited for starts before the run does: give it "background: true", and no "start"',
    );
  }
}

import { unknownName } from '../engine/suggest.js';
import { formatQuantity } from '../engine/units.js';
import type { MigrationPlan } from '../host/migration/plan.js';
import { MOST_ORDERED_VMS } from '../host/migration/vhaul.js';
import { type HostPlan, isKvm } from '../host/plan.js';
import type { Mistake, Path } from './problem.js';
import type { ScenarioInput } from './schema.js';

/** A migration, and where in the scenario its keys are. */
interface Entry {
  readonly plan: MigrationPlan;
  readonly path: Path;
  pathOf(vm: string): Path;
}

type Refuse = (path: Path, message: string) => void;

/** The hosts that VMs migrate to. Such a one is a KVM host even without VMs of its own. */
export function destinationsOf({ migrations, hdfs }: ScenarioInput): Set<string> {
  return new Set([...migrations, ...(hdfs?.migrations ?? [])].map(({ to }) => to));
}

/** Checks the migrations, and returns them with the hosts, which now say who visits them and who runs them. */
export function resolveMigrations(
  input: ScenarioInput,
  hosts: readonly HostPlan[],
  mistakes: Mistake[],
): { hosts: readonly HostPlan[]; migrations?: MigrationPlan[] } {
  const before = mistakes.length;
  const refuse: Refuse = (path, message) => void mistakes.push({ path, message });
  const entries = entriesOf(input, refuse);
  if (entries.length === 0) return { hosts };
  const homes = new Map(hosts.flatMap((host) => host.guests.map(({ name }) => [name, host])));
  const places = new Map(homes);
  for (const entry of entries.toSorted((a, b) => a.plan.atNs - b.plan.atNs)) check(entry, input, hosts, places, refuse);
  if (mistakes.length > before) return { hosts };

  const groups = new Map<string, Set<string>>();
  const visitors = new Map<string, Set<string>>();
  for (const { to, moves } of entries.map(({ plan }) => plan)) {
    for (const { vm } of moves) {
      const home = (homes.get(vm) as HostPlan).name;
      if (home !== to) visitors.set(to, (visitors.get(to) ?? new Set<string>()).add(vm));
      const group = new Set([home, to].flatMap((name) => [...(groups.get(name) ?? [name])]));
      for (const name of group) groups.set(name, group);
    }
  }
  return {
    hosts: hosts.map((host) => {
      const keeper = [...(groups.get(host.name) ?? [])].sort()[0];
      return keeper === undefined ? host : { ...host, keeper, visitors: [...(visitors.get(host.name) ?? [])] };
    }),
    migrations: entries.map(({ plan }) => plan),
  };
}

function entriesOf({ migrations, hdfs, warmup }: ScenarioInput, refuse: Refuse): Entry[] {
  const general = migrations.map(({ at, to, vms, order, transport, rate, timeout }, index): Entry => {
    const path = ['migrations', index];
    const listed = Object.keys(vms);
    const sequence = Array.isArray(order) ? order : listed;
    if (listed.length === 0) refuse([...path, 'vms'], 'name at least one, as in { web: {} }');
    else if (sequence.toSorted().join() !== listed.toSorted().join()) {
      refuse([...path, 'order'], `name each of the VMs once, as in [${listed.join(', ')}]`);
    } else if (order === 'vhaul' && listed.length > MOST_ORDERED_VMS) {
      refuse([...path, 'order'], `vhaul orders up to ${MOST_ORDERED_VMS} VMs: split them among several migrations`);
    } else if (order === 'vhaul' && at === 0) {
      refuse([...path, 'at'], 'vhaul measures the traffic until then: give it some time, such as 5s');
    }
    const moves = sequence.flatMap((vm) => {
      const given = Object.hasOwn(vms, vm) ? vms[vm] : undefined;
      return given ? { vm, memoryBytes: given.memory, dirtyBitsPerSecond: given.dirty } : [];
    });
    const plan: MigrationPlan = {
      atNs: warmup + at,
      to,
      moves,
      order: order === 'vhaul' ? order : 'listed',
      transport,
      ...(rate !== undefined && { rateBitsPerSecond: rate }),
      timeoutNs: timeout,
    };
    return { plan, path, pathOf: (vm) => [...path, 'vms', vm] };
  });
  if (hdfs === undefined) return general;
  const underHdfs = hdfs.migrations.map(({ at, vm, to, memory, dirty }, index): Entry => {
    const path = ['hdfs', 'migrations', index];
    if (hdfs.migrations.findIndex((each) => each.vm === vm) < index) {
      refuse([...path, 'vm'], 'this list takes a VM once: put its moves under the top-level key "migrations"');
    }
    const plan: MigrationPlan = {
      atNs: warmup + at,
      to,
      moves: [{ vm, memoryBytes: memory, dirtyBitsPerSecond: dirty }],
      order: 'listed',
      transport: hdfs.transport,
      timeoutNs: hdfs.timeout,
      underHdfs: true,
    };
    return { plan, path, pathOf: () => [...path, 'vm'] };
  });
  return [...general, ...underHdfs];
}

/** `places` has where each VM is before this migration, and afterwards where it is then. */
function check(
  { plan: { atNs, to, moves }, path, pathOf }: Entry,
  { warmup, duration, hdfs }: ScenarioInput,
  hosts: readonly HostPlan[],
  places: Map<string, HostPlan>,
  refuse: Refuse,
): void {
  if (duration !== 'forever' && atNs - warmup >= duration) {
    const end = formatQuantity('time', duration);
    refuse([...path, 'at'], `it would never happen: give a time before the duration of ${end} is over`);
  }
  const destination = hosts.find(({ name }) => name === to);
  if (destination === undefined) {
    const names = hosts.map(({ name }) => name);
    refuse([...path, 'to'], unknownName('host', to, names));
    return;
  }
  for (const { vm } of moves) {
    const source = places.get(vm);
    const linux = [source, destination].find((host) => host?.guests.some((guest) => guest.linux));
    if (source?.scheduler === undefined) {
      const vms = [...places].flatMap(([name, host]) => (host.scheduler ? name : []));
      refuse(pathOf(vm), source ? `"${vm}" is a bare host: name a VM` : unknownName('VM', vm, vms));
    } else if (source === destination) {
      refuse([...path, 'to'], `${vm} is on ${to} already: name another host`);
    } else if (!isKvm(source.scheduler) || !isKvm(destination.scheduler)) {
      refuse([...path, 'to'], `both hosts must be KVM hosts: give ${source.name} and ${to} "scheduler: cfs"`);
    } else if (linux !== undefined) {
      refuse(pathOf(vm), `no VM can migrate to or from a host with a Linux guest: take that off ${linux.name}`);
    } else if (hdfs?.datanodes.includes(vm) && hdfs.storage === undefined) {
      refuse(pathOf(vm), 'a datanode needs its image on shared storage: add a bare host, and name it as hdfs.storage');
    } else {
      places.set(vm, destination);
    }
  }
}

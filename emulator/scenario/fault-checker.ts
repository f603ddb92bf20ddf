import { unknownName } from '../engine/suggest.js';
import { alternatives } from '../engine/units.js';
import { needsContainers } from '../faults/containers.js';
import type { FaultOptionValues, FaultScene } from '../faults/fault.js';
import { type ClusterPlan, type HostPlan, isKvm } from '../host/plan.js';
import type { Registry } from '../host/registry.js';
import { blocksOf, layOut, type PlacedFile } from '../storage/hdfs/layout.js';
import { patchesIn } from './check-linux.js';
import type { Typed } from './option-fields.js';

/** A run, as far as its faults depend on it. */
export interface FaultContext extends ClusterPlan {
  readonly openEnded: boolean;
  readonly realClock?: object;
}

/** Says what is wrong with a fault in one run. */
export class FaultChecker {
  /** By the name of each host and each VM. */
  readonly homes = new Map<string, HostPlan>();
  private files: readonly PlacedFile[] | undefined = undefined;

  constructor(
    private readonly plan: FaultContext,
    private readonly registry: Registry,
  ) {
    for (const host of plan.hosts) {
      this.homes.set(host.name, host);
      for (const { name } of host.guests) this.homes.set(name, host);
    }
  }

  /** Each mistake has the key that it is in, or an empty one. */
  mistakesIn({ type, options }: Typed): [key: string, message: string][] {
    const definition = this.registry.fault(type);
    const values = options as FaultOptionValues;
    const found = Object.entries(definition.options).flatMap(([key, { kind }]) => {
      const named = ['host', 'vm', 'target', 'targets', 'groups', 'endpoint'].includes(kind);
      const names = named ? ([values[key] ?? []].flat(2) as string[]) : [];
      const wrong = names.find((name) => !this.fits(name, kind));
      return wrong === undefined ? [] : [[key, this.whyNot(wrong, kind)] as [string, string]];
    });
    if (found.length > 0) return found;
    // Faults on the network and on an image follow a VM. Those on its power and its settings would not.
    for (const [key, { kind }] of type === 'corrupt-block' ? [] : Object.entries(definition.options)) {
      if ((kind === 'vm' || kind === 'target') && this.migrates(values[key])) {
        return [[key, `"${values[key]}" migrates, and a ${type} fault cannot follow it: name a host or another VM`]];
      }
    }
    definition.check?.(
      values,
      this.scene((key, message) => void found.push([key, message])),
    );
    const vm = this.homes.get(String(values.vm))?.guests.find(({ name }) => name === values.vm);
    if (type === 'tune' && vm?.linux) found.push(...patchesIn(values));
    if (found.length > 0 || !needsContainers({ type, options: values })) return found;
    const [sender = ''] = (values.from ?? []) as readonly string[];
    if (type === 'netem' && !this.fits(sender, 'host')) return [['from', this.whyNot(sender, 'host')]];
    const shared = Object.values(values)
      .flat()
      .find((name) => this.homes.get(String(name))?.keeper !== undefined);
    if (shared !== undefined) {
      return [
        ['', `VMs migrate to or from ${shared}, so it has no container to itself: use a fault that the model applies`],
      ];
    }
    const instead = type === 'netem' ? '"engine: model"' : 'crash, pause or partition, which the model applies';
    return this.plan.realClock
      ? []
      : [['', `it acts on a real container, so it needs "clock: real". Or use ${instead}`]];
  }

  fits(name: string, kind: string): boolean {
    const home = this.homes.get(name);
    if (home === undefined) return false;
    if (kind === 'endpoint') return home.guests.some((guest) => guest.name === name);
    return kind === 'host' ? home.name === name : kind !== 'vm' || home.name !== name;
  }

  whyNot(name: string, kind: string): string {
    const home = this.homes.get(name);
    if (home === undefined) {
      const noun = { host: 'host', vm: 'VM' }[kind] ?? 'host or VM';
      return unknownName(
        noun,
        name,
        [...this.homes.keys()].filter((each) => this.fits(each, kind)),
      );
    }
    if (kind === 'host') return `"${name}" is a VM, and this takes a host: write "${home.name}"`;
    const vms = home.scheduler ? home.guests.slice(0, 4).map((vm) => vm.name) : [];
    return `"${name}" is a host, and this takes a VM: ${vms.length > 0 ? `write ${alternatives(vms)}` : 'name one'}`;
  }

  private migrates(name: unknown): boolean {
    return (this.plan.migrations ?? []).some(({ moves }) => moves.some(({ vm }) => vm === name));
  }

  private scene(refuse: FaultScene['refuse']): FaultScene {
    const { hdfs, seed } = this.plan;
    return {
      refuse,
      platformOf: (target) => {
        const scheduler = this.homes.get(target)?.scheduler;
        return scheduler === undefined ? 'bare' : isKvm(scheduler) ? 'kvm' : 'xen';
      },
      count: (replicas) => {
        this.files ??= hdfs ? layOut(hdfs, seed) : [];
        return blocksOf(this.files, replicas).length;
      },
      hdfs: hdfs && {
        datanodes: hdfs.datanodes.map(({ name }) => name),
        paths: hdfs.files.map(({ path }) => path),
        vread: hdfs.read === 'vread',
      },
    };
  }
}

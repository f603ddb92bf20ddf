import { unknownName } from '../engine/suggest.js';
import { alternatives, formatQuantity } from '../engine/units.js';
import type { HostPlan, WorkloadPlan } from '../host/plan.js';
import type { Registry } from '../host/registry.js';
import { inBackground } from '../workloads/command.js';
import type { Mistake } from './problem.js';
import type { ScenarioInput } from './schema.js';

/** Checks each workload's endpoints and start, and adds its ends to the guests that run them. */
export function resolveWorkloads(
  { workloads, warmup, duration }: ScenarioInput,
  hosts: readonly HostPlan[],
  registry: Registry,
  mistakes: Mistake[],
): WorkloadPlan[] {
  const guests = new Map(hosts.flatMap((host) => host.guests.map((guest) => [guest.name, guest])));

  return Object.entries(workloads).map(([name, { type, options: given }], workloadIndex) => {
    const definition = registry.workload(type);
    const refuse = (key: string, message: string): unknown =>
      mistakes.push({ path: ['workloads', name, key], message });
    const { start: startOption, ...options } = given;
    const start = startOption as number | undefined;
    if (start !== undefined && duration !== 'forever' && start >= duration) {
      refuse(
        'start',
        `it would never run: start it before the duration of ${formatQuantity('time', duration)} is over`,
      );
    }
    const taken = new Map<string, string>();
    for (const [key, { kind }] of Object.entries(definition.options)) {
      const endpoint = options[key] as string | undefined;
      if (kind !== 'endpoint' || endpoint === undefined || mistakes.length > 100) continue;
      const guest = guests.get(endpoint);
      if (guest === undefined) refuse(key, whyNoEndpoint(endpoint, hosts));
      else if (taken.has(endpoint))
        refuse(key, `"${endpoint}" is the "${taken.get(endpoint)}" too: name another endpoint`);
      else if (Object.hasOwn(definition.roles, key)) guest.roles.push({ workloadIndex, role: key });
      taken.set(endpoint, key);
    }
    const startNs = start === undefined && inBackground(definition, options) ? 0 : warmup + (start ?? 0);
    return { name, type, startNs, options };
  });
}

export function whyNoEndpoint(name: string, hosts: readonly HostPlan[]): string {
  const vms = hosts.find((host) => host.name === name)?.guests.slice(0, 4);
  if (vms) return `"${name}" runs VMs, so it is no endpoint itself: write ${alternatives(vms.map((vm) => vm.name))}`;
  return unknownName(
    'VM or bare host',
    name,
    hosts.flatMap(({ guests }) => guests.map((guest) => guest.name)),
  );
}

import { formatQuantity } from '../engine/units.js';
import type { MigrationPlan, MovePlan } from '../host/migration/plan.js';
import { choice, either, list, mapping, named, quantity, text } from './fields.js';
import { LIMITS } from './limits.js';

const MOST_MIGRATIONS = 1000;

export const MIGRATION_TIME = quantity('time').describe('Counted from the end of the warm-up.');

/** What there is to copy of a VM. */
export const VM_MEMORY = {
  memory: quantity('size', { min: '4KiB', max: '1TiB' }).prefault('2GiB').describe('What there is to copy.'),
  dirty: quantity('rate').prefault('10mbps').describe('How fast the VM changes it meanwhile.'),
};

const rule = choice('order', ['listed', 'vhaul'] as const);
const sequence = list(text, '[db, web]', LIMITS.vmsPerHost);

const migration = mapping({
  at: MIGRATION_TIME,
  to: text.describe('A KVM host.'),
  vms: named('VM', mapping(VM_MEMORY), LIMITS.vmsPerHost).describe('They go one after another.'),
  order: either<'listed' | 'vhaul' | string[]>([rule, sequence], (input) => [
    Array.isArray(input) ? sequence : rule,
    input,
  ])
    .prefault('listed')
    .describe('A list of the VMs, or vhaul, which picks one from their traffic so far.'),
  transport: choice('transport', ['tcp', 'rdma'] as const).prefault('tcp'),
  rate: quantity('rate', { min: '1kbit' }).optional().describe('The most that it sends while the VM runs.'),
  timeout: quantity('time', { min: '1ms', max: '1d' })
    .prefault('60s')
    .describe('How long it waits for the other host.'),
});

export const migrationsSchema = list(migration, '- { at: 1s, to: kvm2, vms: { web: {} } }', MOST_MIGRATIONS).prefault(
  [],
);

export function describeMemory({ memoryBytes, dirtyBitsPerSecond }: MovePlan): Record<string, string> {
  return { memory: formatQuantity('size', memoryBytes), dirty: formatQuantity('rate', dirtyBitsPerSecond) };
}

/** Writes the list with nothing left to default, less what the scenario has under `hdfs`. */
export function describeMigrations(plans: readonly MigrationPlan[], warmupNs: number): Record<string, unknown>[] {
  return plans
    .filter(({ underHdfs }) => !underHdfs)
    .map(({ atNs, to, moves, order, transport, rateBitsPerSecond, timeoutNs }) => ({
      at: formatQuantity('time', atNs - warmupNs),
      to,
      vms: Object.fromEntries(moves.map((move) => [move.vm, describeMemory(move)])),
      order,
      transport,
      ...(rateBitsPerSecond !== undefined && { rate: formatQuantity('rate', rateBitsPerSecond) }),
      timeout: formatQuantity('time', timeoutNs),
    }));
}

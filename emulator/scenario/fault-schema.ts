import type * as z from 'zod';
import type { Option, OptionValues } from '../engine/options.js';
import { BadValue, formatQuantity } from '../engine/units.js';
import type { FaultOption, FaultOptions, FaultOptionValues, SchedulerChoice } from '../faults/fault.js';
import type { FaultPlan } from '../faults/schedule.js';
import type { Registry } from '../host/registry.js';
import { parseFaultNetem } from '../net/netem/grammar.js';
import { either, type Field, list, readText, scalar, text } from './fields.js';
import { LIMITS } from './limits.js';
import { optionField, type Typed, typed, writeOption, writeOptions } from './option-fields.js';

/** The keys that every fault has. */
export const COMMON_FAULT_OPTIONS = {
  name: {
    kind: 'text',
    optional: true,
    description: 'For expect and for clearing it. Default: its type and a number.',
  },
  at: { kind: 'time', max: '70d', optional: true, description: 'Counted from the end of the warm-up. Default 0s.' },
  for: { kind: 'time', min: '1ns', max: '70d', optional: true, description: 'Default: until it is cleared.' },
} as const;

/** It is no fault itself, but stands for those that it draws. */
export const RANDOM = {
  type: 'random',
  description: 'Faults drawn from a seed.',
  options: {
    kinds: { kind: 'targets', optional: true, description: 'Types of fault. Default: all that the model applies.' },
    targets: { kind: 'targets', optional: true, description: 'Hosts and VMs. Default: all.' },
    every: { kind: 'time', default: '2s', min: '1us', description: 'The mean time from one start to the next.' },
    lasting: { kind: 'time', default: '1s', min: '1us', max: '30d', description: 'The mean length of each.' },
    atOnce: { kind: 'integer', default: 2, min: 1, description: 'The most that overlap.' },
    seed: { kind: 'integer', min: 0, optional: true, description: "Default: the run's." },
  },
} as const;

const nameList = list(text, '[client, web]', LIMITS.hosts);
const names = either<string[]>([text, nameList], (input) => {
  if (input === null || (Array.isArray(input) && input.length === 0)) throw new BadValue('give a name, or remove this');
  return [nameList, Array.isArray(input) ? input : [input]];
});
const groupList = list(names, '[client, xen]', LIMITS.hosts);
const groups = either<string[][]>([groupList], (input) => {
  if (Array.isArray(input) && input.length >= 2) return [groupList, input];
  throw new BadValue('give two or more names or lists of names, as in [client, xen] or [[a, b], [c]]');
});
const oneName = scalar({ type: 'string' }, (input) => {
  if (Array.isArray(input)) throw new BadValue('this takes one name: add a fault for each');
  return readText(input);
});
const netem = scalar({ type: 'string', examples: ['delay 50ms'] }, (input) => {
  const command = readText(input);
  if (command === '') throw new BadValue('say what netem should do, as in "delay 50ms"');
  parseFaultNetem(command, 1e9);
  return command;
});

export const FAULT_OPTION_KINDS = ['host', 'vm', 'target', 'targets', 'groups', 'netem', 'scheduler'];

const FIELDS = new WeakMap<Registry, Field<Typed>>();

/** One fault, as a scenario or the API gives it. */
export function faultField(registry: Registry): Field<Typed> {
  const fieldOf = (name: string, option: FaultOption): z.ZodType => {
    if (!FAULT_OPTION_KINDS.includes(option.kind)) return optionField(name, option as Option);
    const bare =
      option.kind === 'scheduler'
        ? typed('scheduler', registry.schedulers, {}, 'credit')
        : ({ targets: names, groups, netem }[option.kind as string] ?? oneName);
    const field = option.optional ? bare.optional() : bare;
    return option.description ? field.describe(option.description) : field;
  };
  const field =
    FIELDS.get(registry) ??
    typed<FaultOption>('fault type', [RANDOM, ...registry.faults], COMMON_FAULT_OPTIONS, undefined, fieldOf);
  FIELDS.set(registry, field);
  return field;
}

/** A fault as a scenario would write it. */
export function writeFault(fault: FaultPlan, warmupNs: number, registry: Registry): Record<string, unknown> {
  const { name, type, startNs, endNs, options } = fault;
  return {
    name,
    at: formatQuantity('time', startNs - warmupNs),
    ...(endNs !== undefined && { for: formatQuantity('time', endNs - startNs) }),
    type,
    ...writeValues(registry.fault(type).options, options, registry),
  };
}

/** A few words on what a fault does, without the options that have their defaults. */
export function describeFault({ type, options }: FaultPlan, registry: Registry): string {
  const specs = registry.fault(type).options;
  const words = (value: unknown, inner = false): string => {
    if (typeof value !== 'object' || value === null) return String(value);
    if (Array.isArray(value)) return value.map((each) => words(each, true)).join(inner ? '+' : ' and ');
    return 'type' in value ? String(value.type) : Object.entries(value).flat().join(' ');
  };
  const parts = Object.entries(writeValues(specs, options, registry))
    .filter(([key, value]) => value !== (specs[key] as Option).default)
    .map(([key, value]) => ([type, 'target', 'host', 'vm'].includes(key) ? words(value) : `${key} ${words(value)}`));
  return parts.length > 0 ? `${type}: ${parts.join(', ')}` : type;
}

function writeValues(specs: FaultOptions, values: FaultOptionValues, registry: Registry): Record<string, unknown> {
  const short = (group: readonly string[]): unknown => (group.length === 1 ? group[0] : group);
  const write = (option: FaultOption, value: unknown): unknown => {
    switch (option.kind) {
      case 'targets':
        return short(value as string[]);
      case 'groups':
        return (value as string[][]).map(short);
      case 'scheduler': {
        const { type, options } = value as SchedulerChoice;
        return { type, ...writeOptions(registry.scheduler(type).options ?? {}, options as OptionValues) };
      }
      default:
        return writeOption(option as Option, value);
    }
  };
  const given = Object.entries(specs).filter(([key]) => values[key] !== undefined);
  return Object.fromEntries(given.map(([key, option]) => [key, write(option, values[key])]));
}

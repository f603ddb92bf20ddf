import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isRecord } from '../../emulator/engine/json.js';
import type { Option } from '../../emulator/engine/options.js';
import { unknownName } from '../../emulator/engine/suggest.js';
import { MEASURES } from '../../emulator/engine/units.js';
import type { Plugin } from '../../emulator/host/registry.js';
import { COMMON_FAULT_OPTIONS, FAULT_OPTION_KINDS } from '../../emulator/scenario/fault-schema.js';
import { optionField } from '../../emulator/scenario/option-fields.js';
import { ScenarioError } from '../../emulator/scenario/problem.js';

const OPTION_KINDS = [
  ...Object.keys(MEASURES),
  'integer',
  'number',
  'boolean',
  'choice',
  'text',
  'endpoint',
  'load',
  'command',
  'variables',
];

export async function importPlugin(file: string): Promise<Plugin> {
  if (!existsSync(file)) throw refusal(file, '', 'no such plugin file');
  let module: Record<string, unknown>;
  try {
    module = await import(pathToFileURL(resolve(file)).href);
  } catch (error) {
    const hint = /\.[cm]?ts$/.test(file) ? '. If this Node cannot run TypeScript, compile it first' : '';
    throw refusal(file, '', `the plugin cannot be loaded: ${String(error).split('\n')[0]}${hint}`);
  }
  return checkPlugin(file, module.default ?? module);
}

/** Plugins are often plain JavaScript, so their shape is checked here and not left to fail in mid-run. */
export function checkPlugin(source: string, plugin: unknown): Plugin {
  const { schedulers = [], workloads = [], faults = [] } = isRecord(plugin) ? plugin : {};
  if (
    !Array.isArray(schedulers) ||
    !Array.isArray(workloads) ||
    !Array.isArray(faults) ||
    schedulers.length + workloads.length + faults.length === 0
  ) {
    throw refusal(
      source,
      '',
      'a plugin exports { schedulers: [...], workloads: [...], faults: [...] } as its default, with at least one entry',
    );
  }
  for (const [list, definitions] of Object.entries({ schedulers, workloads, faults })) {
    definitions.forEach((definition, index) => {
      const mistake = mistakeIn(definition, list);
      if (mistake) throw refusal(source, `${list}[${index}]`, mistake);
    });
  }
  return { schedulers, workloads, faults };
}

/** The keys that a scenario gives beside an entry's options. */
const RESERVED: Readonly<Record<string, readonly string[]>> = {
  schedulers: ['type'],
  workloads: ['type', 'start'],
  faults: ['type', ...Object.keys(COMMON_FAULT_OPTIONS)],
};

function mistakeIn(definition: unknown, list: string): string | undefined {
  const {
    type,
    options = list === 'schedulers' ? {} : undefined,
    create,
    start,
    roles,
    tunable = [],
  } = isRecord(definition) ? definition : {};
  if (typeof type !== 'string' || type === '') return 'give it a "type", which is its name in scenarios';
  if (!isRecord(options)) return 'give it "options", a mapping from each key to its kind';
  for (const [name, option] of Object.entries(options)) {
    if (RESERVED[list]?.includes(name)) return `the option "${name}" is reserved: rename it`;
    const kind = isRecord(option) ? String(option.kind) : '';
    if (list === 'faults' && FAULT_OPTION_KINDS.includes(kind)) continue;
    if (!OPTION_KINDS.includes(kind)) return `option ${name}: ${unknownName('kind', kind, OPTION_KINDS)}`;
    try {
      const field = optionField(name, option as Option);
      const issue = (option as Option).default === undefined ? undefined : field.safeParse(undefined).error?.issues[0];
      if (issue) return `the default of option ${name}: ${issue.message}`;
    } catch (error) {
      return `option ${name}: ${(error as Error).message}`;
    }
  }
  if (!Array.isArray(tunable) || tunable.some((name) => !Object.hasOwn(options, name)))
    return '"tunable" must list names of its options';
  if (list === 'faults') return typeof start === 'function' ? undefined : 'give it a "start" function';
  if (list === 'schedulers') return typeof create === 'function' ? undefined : 'give it a "create" function';
  if (!isRecord(roles) || Object.keys(roles).length === 0) return 'give it "roles", one function for each of its ends';
  const stray = Object.keys(roles).find(
    (role) => typeof roles[role] !== 'function' || (options[role] as Option | undefined)?.kind !== 'endpoint',
  );
  return stray && `the role "${stray}" must be a function, named after an option of the kind "endpoint"`;
}

function refusal(source: string, key: string, message: string): ScenarioError {
  return new ScenarioError([{ source, key, message }]);
}

import { parse } from 'node:path';
import { type Plugin, Registry } from '../../emulator/host/registry.js';
import { unknownFigures } from '../../emulator/run/rehearsal.js';
import { compileScenario, type RunPlan } from '../../emulator/scenario/compile.js';
import type { FindSource } from '../../emulator/scenario/resolve-hdfs.js';
import { sourcesBeside } from '../images/sources.js';
import { checkPlugin } from './plugin.js';
import { folderOf, readScenarioFile } from './scenario-file.js';

export interface LoadOptions {
  /** Values by dotted path, such as `{ 'hosts.xen.cores': 2 }`. They apply to every variant, after its own. */
  readonly set?: Readonly<Record<string, unknown>>;
  /** Keeps only these variants. */
  readonly variants?: readonly string[];
  readonly seed?: number;
  readonly plugins?: readonly Plugin[];
  /** Hears of guesses about the file, such as its encoding. They are no part of a result. */
  readonly onNotice?: (message: string) => void;
}

/** A scenario that has passed its checks. Hand it to `run`, as often as you like. */
export interface Scenario {
  readonly name: string;
  readonly variants: readonly string[];
}

interface Compiled {
  readonly plans: readonly RunPlan[];
  readonly registry: Registry;
}

/** Shared, so that its schema is built once. */
const BUILT_IN = new Registry();

/** Kept out of the public type, so that plans can change between releases. */
const COMPILED = new WeakMap<Scenario, Compiled>();

export function compiledOf(scenario: Scenario): Compiled {
  const compiled = COMPILED.get(scenario);
  if (!compiled) throw new TypeError('expected a scenario from loadScenario or parseScenario');
  return compiled;
}

/** Loads a YAML or JSON file, or a shipped scenario by name. Rejects with a ScenarioError for bad input. */
export async function loadScenario(file: string, options: LoadOptions = {}): Promise<Scenario> {
  const { path, text } = await readScenarioFile(file, options.onNotice);
  return compileText(path, text, options);
}

/** Takes a scenario as YAML or JSON text, or as an object. Throws a ScenarioError for bad input. */
export function parseScenario(scenario: string | object, options: LoadOptions = {}): Scenario {
  return compileText('scenario', typeof scenario === 'string' ? scenario : JSON.stringify(scenario, null, 1), options);
}

/** `path` is how messages name the text. Nothing is read from it, but by default the files of HDFS lie beside it. */
export function compileText(
  path: string,
  text: string,
  { set = {}, variants = [], seed, plugins = [] }: LoadOptions,
  findSource: FindSource = sourcesBeside(folderOf(path)),
): Scenario {
  const checked = plugins.map((plugin, index) => checkPlugin(`plugins[${index}]`, plugin));
  const registry = checked.length > 0 ? new Registry(checked) : BUILT_IN;
  const settings = Object.entries(set).map(([key, value]) => ({ flag: '--set', path: key, value }));
  if (seed !== undefined) settings.push({ flag: '--seed', path: 'seed', value: seed });
  // Pasted text brings no-break spaces, and old editors end lines with a bare carriage return.
  const plain = text.replace(/\r\n?/g, '\n').replace(/[\u00a0\u202f]/g, ' ');
  const check = (plan: RunPlan): ReturnType<typeof unknownFigures> => unknownFigures(plan, registry);
  const plans = compileScenario(path, plain, {
    registry,
    name: parse(path).name,
    settings,
    variants,
    findSource,
    check,
  });
  const scenario = Object.freeze({ name: (plans[0] as RunPlan).scenario, variants: plans.map((plan) => plan.variant) });
  COMPILED.set(scenario, { plans, registry });
  return scenario;
}

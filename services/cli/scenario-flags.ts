import type { Command } from 'commander';
import type { Plugin } from '../../emulator/host/registry.js';
import { ScenarioError } from '../../emulator/scenario/problem.js';
import type { FindSource } from '../../emulator/scenario/resolve-hdfs.js';
import { Source } from '../../emulator/scenario/source.js';
import { importPlugin } from '../runner/plugin.js';
import { compiledOf, compileText, type Scenario } from '../runner/scenario.js';
import { readScenarioFile } from '../runner/scenario-file.js';
import type { Submission } from '../store/store.js';
import { tell } from './terminal.js';

export interface ScenarioFlags {
  readonly set?: readonly string[];
  readonly variant?: readonly string[];
  readonly seed?: string;
  readonly plugin?: readonly string[];
}

export const repeatable = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

export function withPluginFlag(command: Command): Command {
  return command.option('--plugin <file>', 'load your own schedulers, workloads and faults (repeatable)', repeatable);
}

/** Adds the flags of every command that loads a scenario. */
export function withScenarioFlags(command: Command): Command {
  return withPluginFlag(command)
    .option('--set <path=value>', 'set a value in every variant; the value is YAML (repeatable)', repeatable)
    .option('--variant <name>', 'keep only this variant (repeatable)', repeatable)
    .option('--seed <number>', "replace the scenario's seed");
}

export async function pluginsOf({ plugin = [] }: ScenarioFlags): Promise<Plugin[]> {
  const plugins: Plugin[] = [];
  for (const file of plugin) plugins.push(await importPlugin(file));
  return plugins;
}

export function settingsOf(flags: ScenarioFlags): Record<string, unknown> {
  const settings = new Map<string, unknown>();
  for (const setting of flags.set ?? []) {
    const equals = setting.indexOf('=');
    if (equals < 1) {
      const message = 'write PATH=VALUE, as in --set hosts.xen.scheduler=vslicer';
      throw new ScenarioError([{ source: '--set', key: setting, message }]);
    }
    const path = setting.slice(0, equals);
    // A path that is set again moves to the end, so that flags apply in their order.
    settings.delete(path);
    settings.set(path, new Source('--set', setting.slice(equals + 1), [path]).value);
  }
  return Object.fromEntries(settings);
}

/** Reads a scenario's file, and joins it with the flags that change it. Nothing is checked yet. */
export async function submissionOf(file: string, flags: ScenarioFlags): Promise<Submission> {
  const set = settingsOf(flags);
  if (flags.seed !== undefined && !/^\d+$/.test(flags.seed)) {
    throw new ScenarioError([{ source: '--seed', key: flags.seed, message: 'give a whole number of 0 or more' }]);
  }
  const { path, text } = await readScenarioFile(file, (message) => tell(`note: ${message}`));
  return {
    scenario: text,
    file: path,
    set,
    variants: flags.variant?.flatMap((names) => names.split(',')) ?? [],
    seed: flags.seed === undefined ? undefined : Number(flags.seed),
  };
}

export async function scenarioOf(
  { file, scenario, ...options }: Submission,
  flags: ScenarioFlags,
  findSource?: FindSource,
): Promise<Scenario> {
  return compileText(file, scenario, { ...options, plugins: await pluginsOf(flags) }, findSource);
}

/** The hosts of the variant that has the most. Their agents can serve every other variant too. */
export function hostsOf(scenario: Scenario): string[] {
  const { plans } = compiledOf(scenario);
  return plans
    .reduce((most, plan) => (plan.hosts.length > most.hosts.length ? plan : most))
    .hosts.map(({ name }) => name);
}

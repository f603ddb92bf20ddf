import { isRecord } from '../engine/json.js';
import { unknownName } from '../engine/suggest.js';
import { DAY } from '../engine/time.js';
import { BadValue, shown } from '../engine/units.js';
import type { ClusterPlan } from '../host/plan.js';
import type { Registry } from '../host/registry.js';
import { advise } from './advice.js';
import { checkLinux } from './check-linux.js';
import type { Expectation } from './expectation.js';
import { RANDOM } from './fault-schema.js';
import { LIMITS } from './limits.js';
import { parsePath, startsWith, withValue } from './overrides.js';
import { keyOf, type Mistake, type Path, type Problem, ScenarioError } from './problem.js';
import { resolveFaults } from './resolve-faults.js';
import { type FindSource, resolveHdfs } from './resolve-hdfs.js';
import { resolveHosts } from './resolve-hosts.js';
import { resolveMigrations } from './resolve-migrations.js';
import { resolveNetwork } from './resolve-network.js';
import { resolveWorkloads } from './resolve-workloads.js';
import { type ScenarioInput, schemasOf } from './schema.js';
import { Source } from './source.js';

export interface RealClock {
  /** Model time for each unit of wall time. */
  readonly speed: number;
  readonly lagToleranceNs: number;
  readonly lateToleranceNs: number;
}

/** One variant, ready to run. It is plain JSON. */
export interface RunPlan extends ClusterPlan {
  readonly scenario: string;
  readonly variant: string;
  /** Absent on the virtual clock. */
  readonly realClock?: RealClock;
  /** It runs until it is stopped. */
  readonly openEnded: boolean;
  /** The scenario's own list, if some `faults` were drawn from it. Another seed would draw others. */
  readonly faultsAsWritten?: ScenarioInput['faults'];
  readonly expectations: readonly Expectation[];
  readonly warnings: readonly string[];
}

export interface CompileOptions {
  readonly registry: Registry;
  /** The scenario's name if it gives none. */
  readonly name: string;
  /** Set in every variant, after the variant's own paths. `flag` is how messages name the setting's source. */
  readonly settings: readonly { readonly flag: string; readonly path: string; readonly value: unknown }[];
  /** The variants to keep. Empty keeps all. */
  readonly variants: readonly string[];
  readonly findSource: FindSource;
  /** Further checks of a plan that is otherwise valid. */
  check(plan: RunPlan): readonly Mistake[];
}

interface Override {
  readonly path: Path;
  readonly value: unknown;
  /** Places a mistake that lies `below` the overridden path. */
  problem(below: Path, message: string): Problem;
}

/** With the longest warm-up, this still leaves time exact. */
const FOREVER_NS = 70 * DAY;

/** Variants name folders and columns, so their names are kept plain. */
const VARIANT_NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N} _.+%-]{0,62}$/u;

/** Checks a scenario's text and resolves each of its variants. Throws a ScenarioError for bad input. */
export function compileScenario(fileName: string, text: string, options: CompileOptions): RunPlan[] {
  const source = new Source(fileName, text);
  if (!isRecord(source.value)) {
    const found = source.value === null ? 'the file is empty' : `the file holds ${shown(source.value)}`;
    throw new ScenarioError([source.problem([], `${found}: a scenario is a mapping with "hosts:" and "workloads:"`)]);
  }
  const settings = options.settings.map(({ flag, path, value }) =>
    override(path, value, (below, message) => ({ source: flag, key: keyOf([path, ...below]), message })),
  );
  const document = apply(
    source.value,
    settings.filter(({ path }) => path[0] === 'variants'),
  );
  const schema = schemasOf(options.registry).scenario;
  const problems = new Map<string, Problem>();

  const plans = variantsOf(source, document, settings, options.variants).flatMap(([variant, own]) => {
    // The first variant's mistakes are enough to go on, and a large bad file is refused sooner.
    if (problems.size > 0) return [];
    const overrides = [...own, ...settings.filter(({ path }) => path[0] !== 'variants')];
    const parsed = schema.safeParse(apply(document, overrides));
    const mistakes: Mistake[] =
      parsed.error?.issues.map(({ path, message }) => ({ path: path as Path, message })) ?? [];
    const plan = parsed.data && resolve(parsed.data, variant, options, mistakes);
    if (plan && mistakes.length === 0) mistakes.push(...options.check(plan));
    for (const mistake of mistakes) {
      const problem = place(mistake, overrides, source);
      problems.set(JSON.stringify(problem), problem);
    }
    const undone = own.filter(({ path }) => settings.some((setting) => startsWith(path, setting.path)));
    const warnings = undone.map(
      ({ path }) => `${keyOf(path)} is set for every variant, which undoes this variant's own value.`,
    );
    return plan ? [{ ...plan, warnings: [...warnings, ...plan.warnings] }] : [];
  });
  if (problems.size > 0) throw new ScenarioError([...problems.values()].sort((a, b) => (a.line ?? 0) - (b.line ?? 0)));
  return plans;
}

function override(dotted: string, value: unknown, problem: Override['problem']): Override {
  return { path: placing(problem, () => parsePath(dotted)), value, problem };
}

function placing<Value>(problem: Override['problem'], action: () => Value): Value {
  try {
    return action();
  } catch (error) {
    throw error instanceof BadValue ? new ScenarioError([problem([], error.message)]) : error;
  }
}

function apply(document: unknown, overrides: readonly Override[]): Record<string, unknown> {
  return overrides.reduce(
    (current, { path, value, problem }) => placing(problem, () => withValue(current, path, value)),
    document,
  ) as Record<string, unknown>;
}

/** A mistake belongs to the last override that set it or made the mapping that it is in, or else to the file. */
function place({ path, message }: Mistake, overrides: readonly Override[], source: Source): Problem {
  const within = overrides.findLast((each) => startsWith(path, each.path));
  if (within) return within.problem(path.slice(within.path.length), message);
  const through = source.has(path) ? undefined : overrides.findLast((each) => startsWith(each.path, path));
  return through ? through.problem([], message) : source.problem(path, message);
}

function variantsOf(
  source: Source,
  document: Record<string, unknown>,
  settings: readonly Override[],
  wanted: readonly string[],
): [string, Override[]][] {
  const problemAt = (path: Path, message: string): Problem =>
    place({ path: ['variants', ...path], message }, settings, source);
  const refuse = (path: Path, message: string): never => {
    throw new ScenarioError([problemAt(path, message)]);
  };
  const given = document.variants ?? {};
  if (!isRecord(given)) return refuse([], 'write a mapping from each name to the paths that it sets');
  // An object would put names such as "10" first, whatever their order in the file.
  const written = source.keysOf(given) ?? Object.keys(given);
  if (written.length > LIMITS.variants) refuse([], `this is over the limit of ${LIMITS.variants} variants`);
  const names = written.length > 0 ? written : ['default'];
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new ScenarioError([
      { source: source.name, key: '--variant', message: unknownName('variant', unknown, names) },
    ]);
  }
  return names
    .filter((name) => wanted.length === 0 || wanted.includes(name))
    .map((name) => {
      const paths = given[name] ?? {};
      if (!VARIANT_NAME.test(name))
        refuse([name], 'a variant\'s name has up to 63 letters, digits, spaces and "_.+%-": rename it');
      if (!isRecord(paths))
        return refuse([name], 'write the paths that it sets, as in { hosts.xen.scheduler: vslicer }');
      const overrides = Object.entries(paths).map(([dotted, value]) => {
        if (/^(variants|name|version)\b/.test(dotted))
          refuse([name, dotted], 'a variant cannot change this: remove it');
        return override(dotted, value, (below, message) => problemAt([name, dotted, ...below], message));
      });
      return [name, overrides];
    });
}

function resolve(
  input: ScenarioInput,
  variant: string,
  { registry, name, findSource }: CompileOptions,
  mistakes: Mistake[],
): RunPlan | undefined {
  const hosts = resolveHosts(input, registry, mistakes);
  if (hosts.length === 0) return undefined;
  const network = resolveNetwork(input, hosts, mistakes);
  const workloads = resolveWorkloads(input, hosts, registry, mistakes);
  const hdfs = resolveHdfs(input, hosts, registry, findSource, mistakes);
  const cluster: ClusterPlan = {
    seed: input.seed,
    warmupNs: input.warmup,
    durationNs: input.duration === 'forever' ? FOREVER_NS : input.duration,
    network,
    ...resolveMigrations(input, hosts, mistakes),
    workloads,
    faults: [],
    ...(hdfs && { hdfs }),
  };
  checkLinux(input, cluster, registry, mistakes);
  const { clock, speed, tolerance } = input;
  const unused = clock === 'virtual' && speed !== undefined ? ['speed has no effect without "clock: real".'] : [];
  const plan: RunPlan = {
    scenario: input.name ?? name,
    variant,
    ...cluster,
    ...(clock === 'real' && {
      realClock: { speed: speed ?? 1, lagToleranceNs: tolerance.lag, lateToleranceNs: tolerance.late },
    }),
    openEnded: input.duration === 'forever',
    ...(input.faults.some(({ type }) => type === RANDOM.type) && { faultsAsWritten: input.faults }),
    expectations: input.expect,
    warnings: [...unused, ...advise(cluster)],
  };
  const wrong: Mistake[] = [];
  const faults = mistakes.length > 0 ? [] : resolveFaults(input.faults, plan, input.warmup, registry, wrong);
  mistakes.push(...wrong.map(({ path, message }) => ({ path: ['faults', ...path], message })));
  return { ...plan, faults };
}

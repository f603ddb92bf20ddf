import { formatQuantity } from '../../emulator/engine/units.js';
import type { Result, RunResult } from '../../emulator/run/result.js';
import { type Figures, flatten } from '../runner/figures.js';
import { rttPicture } from './rtt-picture.js';

/** How many workloads, VMs, hosts or places of drops the table lists. `--json` has them all. */
const MOST_LISTED = 12;

/** Longer text, such as a hash or an error, is cut short. */
const LONGEST_CELL = 14;

/** How much of a command's output follows the table. */
const MOST_LINES = 12;

type Row = readonly string[];

/** The result as a table with one column for each variant. Rows carry the names that `expect` uses. */
export function comparison({ scenario, partial, runs }: Result): string {
  const groups = (pick: (run: RunResult) => object, title: string, always: RegExp, never = /^$/): Row[] => {
    const byName = runs.map((run) => new Map(Object.entries(pick(run))));
    return listed(title, [...new Set(byName.flatMap((each) => [...each.keys()]))], (name) => {
      const figures = byName.map((each) => flatten(each.get(name)));
      return figureRows(figures, always)
        .filter(([key]) => !never.test(key as string))
        .map(([key, ...cells], index) => [index === 0 ? name : '', key as string, ...cells]);
    });
  };
  const drops = (run: RunResult): object => {
    const byPlace = new Map<string, Record<string, number>>();
    for (const { at, place, cause, frames } of run.drops)
      byPlace.set(at, { ...byPlace.get(at), [`${place} ${cause}`]: frames });
    return Object.fromEntries(byPlace);
  };
  const migrations = (run: RunResult): object =>
    Object.fromEntries((run.migrations ?? []).map((each, index) => [index, { ...each, order: each.order.join(', ') }]));
  const clock = ({ fidelity: { verdict, lagMs, lateFrames, lateMs } }: RunResult): object =>
    lagMs
      ? { clock: { verdict, lagMs: { p99: lagMs.p99, max: lagMs.max }, lateFrames, lateMs: { max: lateMs?.max } } }
      : {};
  const rows: Row[] = [
    ['', '', ...runs.map((run) => run.variant)],
    ['', 'measured', ...runs.map((run) => formatQuantity('time', Math.round(run.measuredMs * 1e6)))],
    ...groups(
      (run) => run.workloads,
      'Workloads',
      /^(?!duplicates$|reordered$|failovers$|fallbacks$|bytesVia\.|breakdownMs\.)/,
      /^std(out|err)$/,
    ),
    ...groups((run) => run.vms, 'VMs', /^cpuPercent$/, /^(cpuMs\.(?!total)|copiedBytes)/),
    ...groups((run) => run.hosts, 'Hosts', /^$/, /^copiedBytes/),
    ...groups(({ hdfs }) => (hdfs ? { hdfs } : {}), 'Storage', /^$/),
    ...groups(migrations, 'Migrations', /^completed$/, /^traffic\.|\.(bytes|rounds|completed)$/),
    ...faultRows(runs),
    ...groups(drops, 'Dropped frames', /^/),
    ...groups(clock, 'Fidelity', /^/),
  ];
  const seeds = [...new Set(runs.map((run) => run.seed))].join(', ');
  const title = `${scenario} (seed ${seeds})${partial ? ': PARTIAL results, stopped before the end' : ''}`;
  return [title, '', ...table(rows), ...pictures(runs), ...outputs(runs), ...expectations(runs)].join('\n');
}

/** One group for each fault, with the main figures of each workload around it. */
function faultRows(runs: readonly RunResult[]): Row[] {
  const faults = runs.map((run) => new Map(run.faults?.map((fault) => [fault.name, fault])));
  return listed('Faults', [...new Set(faults.flatMap((each) => [...each.keys()]))], (name) => {
    const figures = faults.map((each) => {
      const { type, startMs, endMs, workloads = {} } = each.get(name) ?? {};
      return flatten({ type, startMs, endMs, workloads });
    });
    const hidden = /\.(ms|latencyMs\.(min|p50|p90|max))$/;
    const known = (key: string): boolean => figures.some((each) => (each.get(key) ?? null) !== null);
    // Where a fault stopped all work, the zero is the news.
    return figureRows(figures, /\.(throughputMbit|perSecond|recoveryMs)$/)
      .filter(([key = '']) => known(key) && !hidden.test(key))
      .map(([key = '', ...cells], index) => [index === 0 ? name : '', key, ...cells]);
  });
}

function listed(title: string, names: readonly string[], rowsOf: (name: string) => Row[]): Row[] {
  const groups = names.map(rowsOf).filter((rows) => rows.length > 0);
  if (groups.length === 0) return [];
  const more = groups.length > MOST_LISTED ? [[`  and ${groups.length - MOST_LISTED} more: see --json`]] : [];
  return [
    [title],
    ...groups
      .slice(0, MOST_LISTED)
      .flat()
      .map(([name, ...rest]) => [`  ${name}`, ...rest]),
    ...more,
  ];
}

/** A row that is zero throughout is left out, unless its key matches `always`. */
function figureRows(figures: readonly Figures[], always: RegExp): Row[] {
  const keys = [...new Set(figures.flatMap((each) => [...each.keys()]))];
  return keys
    .filter((key) => always.test(key) || figures.some((each) => each.get(key)))
    .map((key) => [key, ...figures.map((each) => cell(key, each.get(key)))]);
}

function cell(key: string, value: unknown): string {
  if (typeof value === 'string' && value.length > LONGEST_CELL) return `${value.slice(0, LONGEST_CELL - 2)}..`;
  if (typeof value !== 'number') return value === null || value === undefined ? '-' : String(value);
  if (Number.isInteger(value) && !/Percent|Ms|Mbit|MBps/.test(key)) return String(value);
  return value !== 0 && Math.abs(value) < 1 ? value.toPrecision(2) : value.toFixed(1);
}

/** A row of one cell is a heading. */
function table(rows: readonly Row[]): string[] {
  const full = rows.filter((row) => row.length > 1);
  const widths = (full[0] ?? []).map((_, column) => Math.max(...full.map((row) => row[column]?.length ?? 0)));
  return rows.map((row) =>
    row
      .map((text, column) => (column < 2 ? text.padEnd(widths[column] ?? 0) : text.padStart((widths[column] ?? 0) + 1)))
      .join('  ')
      .trimEnd(),
  );
}

function pictures(runs: readonly RunResult[]): string[] {
  const names = [...new Set(runs.flatMap((run) => Object.keys(run.workloads)))].slice(0, MOST_LISTED);
  return names.flatMap((name) => {
    const rows = runs.flatMap(({ variant, workloads }) => {
      const percentilesMs = workloads[name]?.rttPercentilesMs;
      return Array.isArray(percentilesMs) ? { label: variant, percentilesMs } : [];
    });
    const picture = rttPicture(rows);
    return picture.length > 0 ? ['', `RTT distribution of ${name}`, ...picture.map((line) => `  ${line}`)] : [];
  });
}

/** The end of what each command printed. */
function outputs(runs: readonly RunResult[]): string[] {
  return runs.flatMap(({ variant, workloads }) =>
    Object.entries(workloads)
      .slice(0, MOST_LISTED)
      .flatMap(([name, figures]) =>
        ['stdout', 'stderr'].flatMap((stream) => {
          const text = figures[stream];
          if (typeof text !== 'string' || text.trim() === '') return [];
          const lines = text.replaceAll('\t', '  ').trimEnd().split(/\r?\n/);
          const cut = lines.length > MOST_LINES ? `, the last ${MOST_LINES} lines (see --json)` : '';
          return [
            '',
            `${stream} of ${name} in ${variant}${cut}`,
            ...lines.slice(-MOST_LINES).map((line) => `  ${line}`.trimEnd()),
          ];
        }),
      ),
  );
}

function expectations(runs: readonly RunResult[]): string[] {
  const lines = runs.flatMap(({ variant, expectations: checks }) =>
    checks.map(
      ({ check, actual, passed }) =>
        `  ${passed ? 'met   ' : 'MISSED'}  ${variant}: ${check} (${actual ?? 'no figure'})`,
    ),
  );
  return lines.length > 0 ? ['', 'Expectations', ...lines] : [];
}

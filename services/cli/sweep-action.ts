import { availableParallelism, hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline/promises';
import type { BusAddress } from '../bus/bus.js';
import { parseAxes } from '../sweep/axes.js';
import type { Outcome } from '../sweep/cell.js';
import { Findings } from '../sweep/findings.js';
import { SweepFolder } from '../sweep/folder.js';
import { type Design, type Grid, gridOf, hashOf, type KeyedCell, sizeOf } from '../sweep/grid.js';
import { eachCell } from '../sweep/pool.js';
import { firstOf, titleOf, writeReport } from '../sweep/report.js';
import { summaryJson, summaryRows, troublesOf, troubleText, warningsOf } from '../sweep/tables.js';
import { BadRequest, Failure, messageOf } from '../system/failure.js';
import { fingerprintOf } from '../system/fingerprint.js';
import { EXIT, interruption } from './exit.js';
import { pluginsOf, submissionOf } from './scenario-flags.js';
import { busAddressOf } from './service-flags.js';
import { MOST_CELLS, type SweepFlags, USUAL_CELLS } from './sweep-flags.js';
import { SweepProgress } from './sweep-progress.js';
import { inColumns, print, printable, tell } from './terminal.js';

const MOST_TOLD = 10;

export async function sweep(file: string, flags: SweepFlags): Promise<void> {
  const cluster = clusterOf(flags);
  const submission = await submissionOf(file, flags);
  const design: Design = {
    submission,
    axes: parseAxes(flags.vary ?? [], Object.keys(submission.set ?? {})),
    seeds: flags.seeds,
    figures: [...new Set(flags.figure?.flatMap((names) => names.split(',').map((name) => name.trim())))],
    plugins: await pluginsOf(flags),
    fingerprint: fingerprintOf(flags.plugin ?? []),
  };
  await confirm(sizeOf(design), flags);
  const grid = gridOf(design);
  const folder = new SweepFolder(flags.out ?? defaultFolder(design, grid));
  for (const warning of firstOf(grid.warnings, MOST_TOLD)) tell(`warning: ${warning}`);

  // Seed by seed, so that a sweep that is stopped early has something for every point.
  const bySeed = Array.from({ length: grid.seeds }, (_, index) => grid.points.map(({ cells }) => cells[index]));
  const cells = new Map((bySeed.flat() as KeyedCell[]).map((cell) => [cell.key, cell]));
  const findings = new Findings(design.figures, grid.faults);
  await folder.replay((key, run) => cells.has(key) && findings.add(key, { run }));
  const missing = [...cells.values()].filter(({ key }) => !findings.readings.has(key));
  if (missing.length < cells.size)
    tell(`${cells.size - missing.length} of ${cells.size} runs are in ${folder.path} already.`);

  const failure = await runMissing(missing, { cluster, flags, design, folder, findings }).then(
    () => undefined,
    (error) => (error instanceof Failure && findings.readings.size > 0 ? error : Promise.reject(error)),
  );
  const partial = findings.readings.size + findings.errors.size < cells.size;
  show(grid, findings, partial, flags);
  if (findings.readings.size + findings.errors.size > 0) {
    writeReport(folder, grid, findings, partial);
    tell(`The CSV files and report.html are in ${folder.path}.`);
  }
  if (partial)
    tell(`Stopped after ${findings.readings.size} of ${cells.size} runs. The same command goes on from there.`);
  if (failure) throw failure;
  process.exitCode = partial ? EXIT.interrupted : troublesOf(grid, findings).length > 0 ? EXIT.failed : EXIT.done;
}

function clusterOf({ cluster, creds, workers }: SweepFlags): BusAddress | 'local' | undefined {
  if (cluster === undefined || cluster === 'local') {
    if (creds !== undefined) throw new BadRequest('--creds is for a NATS server: give its URL to --cluster');
    return cluster;
  }
  if (workers !== undefined) throw new BadRequest('on a cluster, give --workers to each "hyperbed worker" instead');
  const address = busAddressOf({ nats: cluster === true ? undefined : cluster, creds });
  if (address && !/^https?:/i.test(address.url)) return address;
  throw new BadRequest(
    'a sweep goes straight to NATS, with no controller: give --cluster nats://HOST:PORT or --cluster local, or set HYPERBED_NATS',
  );
}

async function confirm(size: number, { yes }: SweepFlags): Promise<void> {
  if (size > MOST_CELLS)
    throw new BadRequest(`this grid has ${size} runs, and the limit is ${MOST_CELLS}: give fewer values or seeds`);
  if (size <= USUAL_CELLS || yes) return;
  if (process.stdin.isTTY && process.stderr.isTTY && !process.stdin.readableEnded) {
    const prompt = createInterface({ input: process.stdin, output: process.stderr });
    const answer = await new Promise<string>((settle) => {
      prompt.on('close', () => settle(''));
      prompt.question(`This grid has ${size} runs. Run them all? [y/N] `).then(settle, () => settle(''));
    });
    prompt.close();
    if (/^y(es)?$/i.test(answer.trim())) return;
  }
  throw new BadRequest(`this grid has ${size} runs, which is over ${USUAL_CELLS}: add --yes to run them all`);
}

/** The number of seeds is no part of the name, so that more can be added to a sweep. */
function defaultFolder({ submission: { file: _, ...submission }, axes }: Design, { scenario }: Grid): string {
  const name = scenario.replace(/[^\p{L}\p{N}]+/gu, '-').replace(/^-|-$/g, '');
  return join('sweeps', `${[...name].slice(0, 40).join('') || 'sweep'}-${hashOf([submission, axes]).slice(0, 8)}`);
}

interface Running {
  readonly cluster: ReturnType<typeof clusterOf>;
  readonly flags: SweepFlags;
  readonly design: Design;
  readonly folder: SweepFolder;
  readonly findings: Findings;
}

async function runMissing(cells: readonly KeyedCell[], running: Running): Promise<void> {
  if (cells.length === 0) return;
  const { cluster, flags, design, folder, findings } = running;
  const { workers = availableParallelism(), plugin: pluginFiles = [] } = flags;
  const signal = interruption();
  const progress = new SweepProgress(cells.length);
  let unkept = 0;
  const onOutcome = (outcome: Outcome, { key, set }: KeyedCell): void => {
    findings.add(key, outcome);
    try {
      if (outcome.run) folder.keep(key, set, outcome.run);
    } catch (error) {
      if (unkept++ === 0) progress.warn(`runs cannot be kept for a resumption (${messageOf(error)}).`);
    }
    progress.advance(outcome.run === undefined);
  };
  try {
    if (cluster === undefined) {
      const each = (outcome: Outcome, index: number): void => onOutcome(outcome, cells[index] as KeyedCell);
      await eachCell(cells, { workers, pluginFiles, fingerprint: design.fingerprint, signal, onOutcome: each });
      return;
    }
    const { onCluster, onLocalCluster } = await import('../sweep/on-cluster.js');
    const settings = {
      sweep: hashOf([hostname(), resolve(folder.path)]),
      fingerprint: design.fingerprint,
      signal,
      onOutcome,
      onWarning: (message: string) => progress.warn(message),
    };
    await (cluster === 'local'
      ? onLocalCluster(workers, pluginFiles, cells, settings)
      : onCluster(cluster, cells, settings));
  } finally {
    progress.clear();
  }
}

function show(grid: Grid, findings: Findings, partial: boolean, { json }: SweepFlags): void {
  if (json) print(JSON.stringify(summaryJson(grid, findings, partial), null, 2));
  else if (findings.readings.size > 0)
    print(printable([titleOf(grid, partial), '', ...aligned(summaryRows(grid, findings))].join('\n')));
  const warnings = warningsOf(grid, findings).slice(grid.warnings.length);
  for (const warning of firstOf(warnings, MOST_TOLD)) tell(`warning: ${warning}`);
  const troubles = troublesOf(grid, findings).map((trouble) => troubleText(grid, trouble));
  for (const line of firstOf(troubles, MOST_TOLD)) tell(`failed: ${line}`);
}

/** A long path heads its column in two lines, so that the table stays narrow. */
function aligned([head = [], ...body]: readonly string[][]): string[] {
  const halves = head.map((name) => /^((?:workloads|vms|hosts)\.[^.]+\.)(.+)$/.exec(name)?.slice(1) ?? ['', name]);
  const rows = [halves.map(([upper = '']) => upper), halves.map(([, lower = '']) => lower), ...body];
  return inColumns(rows).filter(Boolean);
}

import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { chartSvg } from '../plots/chart.js';
import { chartsPage } from '../plots/page.js';
import { chartsOf } from './charts.js';
import type { Findings } from './findings.js';
import type { SweepFolder } from './folder.js';
import type { Grid } from './grid.js';
import { runsCsv, summaryCsv, summaryRows, troublesOf, troubleText, warningsOf } from './tables.js';

const MOST_CHARTS_OF_A_FIGURE = 24;
const MOST_LINES = 50;
const MOST_ROWS = 2000;
const PLOT_FILE = /^plot-\d+-\d+\.svg$/;

export function titleOf({ scenario, seeds }: Grid, partial: boolean): string {
  const method = seeds > 1 ? `mean ± 95% interval over ${seeds} seeds` : 'one seed, so no intervals';
  return `${scenario}: ${method}${partial ? '. PARTIAL results, stopped before the end' : ''}`;
}

/** The first of `lines`, and how many are left out. */
export function firstOf(lines: readonly string[], most: number): string[] {
  return lines.length > most ? [...lines.slice(0, most), `and ${lines.length - most} more: see --json`] : [...lines];
}

/** Writes the tables and plots anew. */
export function writeReport(folder: SweepFolder, grid: Grid, findings: Findings, partial: boolean): void {
  folder.write('summary.csv', summaryCsv(grid, findings));
  folder.write('runs.csv', runsCsv(grid, findings));
  // Those of an earlier sweep would pass for this one's.
  for (const name of readdirSync(folder.path)) if (PLOT_FILE.test(name)) rmSync(join(folder.path, name));
  const figures = findings.shown.map((figure, index) => {
    const all = chartsOf(grid, findings, figure);
    const charts = all.slice(0, MOST_CHARTS_OF_A_FIGURE);
    for (const [facet, chart] of charts.entries()) folder.write(`plot-${index + 1}-${facet + 1}.svg`, chartSvg(chart));
    const cut = all.length > charts.length ? [`These are the first ${charts.length} of ${all.length} charts.`] : [];
    return { heading: figure, paragraphs: cut, charts };
  });
  const failures = troublesOf(grid, findings).map((trouble) => `Failed: ${troubleText(grid, trouble)}`);
  const warnings = warningsOf(grid, findings).map((warning) => `Warning: ${warning}`);
  const rows = summaryRows(grid, findings);
  folder.write(
    'report.html',
    chartsPage(titleOf(grid, partial), [
      { paragraphs: [...firstOf(failures, MOST_LINES), ...firstOf(warnings, MOST_LINES)] },
      ...figures,
      {
        heading: 'Points',
        paragraphs: [`summary.csv has every figure${rows.length > MOST_ROWS ? ', and the rest of the points' : ''}.`],
        table: rows.slice(0, MOST_ROWS),
      },
    ]),
  );
}

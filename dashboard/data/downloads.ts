import { type CsvValue, csv } from '../../services/plots/csv.js';
import { type Figures, flatten } from '../../services/runner/figures.js';
import { samplesOf } from './source.js';
import type { RunRecord } from './types.js';

function save(name: string, type: string, text: string): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** One row for each item, under the dotted names that `expect` uses. */
function table(items: readonly object[]): string {
  const rows: Figures[] = items.map((item) => flatten(item));
  const keys = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  return csv([keys, ...rows.map((row) => keys.map((key) => row.get(key) as CsvValue))]);
}

/** Files are named by the run's id, since a scenario's name may be anything. */
export const DOWNLOADS: readonly (readonly [label: string, start: (record: RunRecord) => Promise<void>])[] = [
  [
    'Result as JSON',
    async ({ id, result }) => save(`hyperbed-${id}.json`, 'application/json', `${JSON.stringify(result, null, 2)}\n`),
  ],
  [
    'Result as CSV',
    async ({ id, scenario, result }) =>
      save(`hyperbed-${id}.csv`, 'text/csv', table(result?.runs.map((run) => ({ scenario, ...run })) ?? [])),
  ],
  ['Samples as CSV', async ({ id }) => save(`hyperbed-${id}-samples.csv`, 'text/csv', table(await samplesOf(id)))],
];

import type { JSX } from 'preact';
import { type Breakdown, PARTS, totalMs } from '../data/latency.js';
import { duration } from '../format.js';
import { Swatch } from '../views/card.js';

export interface BreakdownRow {
  readonly label: string;
  /** Absent if no request was answered. */
  readonly breakdown: Breakdown | undefined;
  /** It is of the past. */
  readonly faded?: boolean;
}

/** A part with less of the longest bar than this has no room for its label. */
const LABELLED_SHARE = 0.16;

/** Where the time went: one bar for each row, all to one scale, with the figures of the row `detailed` below. */
export function BreakdownBars({ rows, detailed }: { rows: readonly BreakdownRow[]; detailed?: string }): JSX.Element {
  const longestMs = Math.max(...rows.map(({ breakdown }) => (breakdown ? totalMs(breakdown) : 0)));
  const details = rows.find(({ label }) => label === detailed)?.breakdown;
  const parts = PARTS.filter(({ key }) => key !== 'transport' || rows.some(({ breakdown }) => breakdown?.transport));
  return (
    <>
      <div class="breakdowns">
        {rows.map(({ label, breakdown, faded }) => (
          <div class={faded ? 'breakdown faded' : 'breakdown'} key={label}>
            <span class="name">{label}</span>
            <div class="stack">
              {breakdown ? (
                parts.map(({ key, label: part, colour }) => (
                  <span
                    key={key}
                    title={`${part}: ${duration(breakdown[key])}`}
                    style={{ width: `${(100 * breakdown[key]) / longestMs}%`, background: `var(${colour})` }}
                  >
                    {breakdown[key] > LABELLED_SHARE * longestMs && <i>{part}</i>}
                  </span>
                ))
              ) : (
                <em>no reply</em>
              )}
            </div>
            <b>{duration(breakdown && totalMs(breakdown))}</b>
          </div>
        ))}
      </div>
      <ul class="legend">
        {details && rows.length > 1 && <li>{detailed}:</li>}
        {parts.map(({ key, label, colour }) => (
          <li key={key} data-part={key}>
            <Swatch colour={colour} />
            {label} {details && <b>{duration(details[key])}</b>}
          </li>
        ))}
      </ul>
    </>
  );
}

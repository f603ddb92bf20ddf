/** Users' text stays text: control characters, which could drive a terminal, are shown escaped. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n]|\p{Bidi_Control}/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** One line for each row, with its cells in columns. */
export function inColumns(rows: readonly (readonly string[])[]): string[] {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  );
  return rows.map((row) =>
    row
      .map((text, column) => text.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

/** Results go to standard output. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Everything else goes to standard error. */
export function tell(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** A bar on standard error, drawn only if that is a terminal. */
export class ProgressBar {
  private drawn = false;

  draw(label: string, fraction: number): void {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return;
    const filled = Math.floor(30 * fraction);
    const line = `${'█'.repeat(filled)}${'░'.repeat(30 - filled)} ${String(Math.floor(100 * fraction)).padStart(3)}%  ${label}`;
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    this.drawn = true;
  }

  clear(): void {
    if (this.drawn) process.stderr.write('\r\x1b[K');
    this.drawn = false;
  }
}

/** Tells each warning once, with the variants that it holds for unless that is all of them. */
export function tellWarnings(runs: readonly { variant: string; warnings: readonly string[] }[]): void {
  for (const warning of new Set(runs.flatMap((run) => run.warnings))) {
    const variants = runs.filter((run) => run.warnings.includes(warning)).map((run) => run.variant);
    tell(`warning${variants.length < runs.length ? ` (${variants.join(', ')})` : ''}: ${warning}`);
  }
}

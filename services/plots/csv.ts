export type CsvValue = string | number | boolean | null | undefined;

/**
 * RFC 4180, with an empty field for a missing value. Text that a spreadsheet would take for a formula gets an
 * apostrophe in front, so pass numbers as numbers. This file has no imports, since the dashboard bundles it.
 */
export function csv(rows: readonly (readonly CsvValue[])[]): string {
  return rows.map((row) => `${row.map(field).join(',')}\r\n`).join('');
}

function field(value: CsvValue): string {
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : '';
  if (typeof value !== 'string') return String(value ?? '');
  // In many countries a spreadsheet splits at semicolons, so a formula could also start after one.
  const text = value.replace(/(^|[;\t\r\n])(?=[\s"]*[-=+@＝＋－＠])/g, "$1'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

import { type Chart, chartSvg } from './chart.js';
import { element, escaped } from './markup.js';

/** All strings are plain text. */
export interface Section {
  readonly heading?: string;
  readonly paragraphs?: readonly string[];
  /** The first row is the head. */
  readonly table?: readonly (readonly string[])[];
  readonly charts?: readonly Chart[];
}

const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 1320px; margin: 2em auto; padding: 0 1em }
p { max-width: 50em }
svg { max-width: 100%; height: auto; vertical-align: top }
.wide { overflow-x: auto; margin-bottom: 1em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #ddd; padding: 0.2em 0.7em; text-align: left; vertical-align: top }
`;

/** One HTML file that has no script and loads nothing. */
export function chartsPage(title: string, sections: readonly Section[]): string {
  return [
    '<!doctype html>',
    '<html lang="en">',
    '<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    element('title', {}, escaped(title)),
    element('style', {}, STYLE),
    element('h1', {}, escaped(title)),
    ...sections.map(sectionOf),
    '</html>\n',
  ].join('\n');
}

function sectionOf({ heading, paragraphs = [], table, charts = [] }: Section): string {
  const rows = table?.map((row, index) =>
    element('tr', {}, row.map((cell) => element(index === 0 ? 'th' : 'td', {}, escaped(cell))).join('')),
  );
  const parts = [
    ...(heading === undefined ? [] : [element('h2', {}, escaped(heading))]),
    ...paragraphs.map((paragraph) => element('p', {}, escaped(paragraph))),
    ...(rows ? [element('div', { class: 'wide' }, element('table', {}, rows.join('\n')))] : []),
    ...charts.map(chartSvg),
  ];
  return element('section', {}, parts.join('\n'));
}

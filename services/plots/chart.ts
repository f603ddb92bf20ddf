import { element, escaped } from './markup.js';
import { linearScale, logScale, type Scale, shortNumber } from './scale.js';

export interface Point {
  /** Bars, and lines with any text among their x, stand at even steps in the order of first appearance. */
  readonly x: number | string;
  /** Null leaves a gap. */
  readonly y: number | null;
  /** The error bar reaches this far each way. */
  readonly margin?: number | null | undefined;
}

export interface Series {
  readonly name: string;
  readonly points: readonly Point[];
  /** Drawn dashed and hollow, as for somebody else's figures. */
  readonly reference?: boolean;
}

export interface Axis {
  readonly label: string;
  readonly unit?: string | undefined;
  readonly log?: boolean;
}

export interface Chart {
  readonly kind: 'line' | 'bar';
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
}

/** Okabe and Ito's colours, less the yellow, which is faint on white. Lines also differ in their markers. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];
/** Paths from a marker's centre. Five shapes and seven colours repeat only after 35 series. */
const MARKERS = [
  'm-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0',
  'm-3.5 -3.5h7v7h-7z',
  'm0 -5l4.5 8h-9z',
  'm0 -5l5 5l-5 5l-5 -5z',
  'm0 5l4.5 -8h-9z',
];
const WIDTH = 640;
const PLOT = { left: 72, right: 616, top: 40, bottom: 290 };
/** A generous width for a character of 12 px, since no font can be measured here. */
const LETTER = 7;
/** A line with more points than this is a curve, and has no markers. */
const MOST_MARKED = 60;

/** Where things stand along the x axis, in pixels. `room` is the width that a tick has to itself. */
interface Columns {
  readonly ticks: readonly { readonly at: number; readonly label: string }[];
  readonly room: number;
  at(x: Point['x']): number;
}

type Drawable = Point & { readonly y: number };

/** A whole SVG image that needs no script, style sheet or font from elsewhere. It may also stand inside HTML. */
export function chartSvg(chart: Chart): string {
  const points = chart.series.flatMap((series) => series.points).filter((point) => drawable(chart, point));
  const reach = points.flatMap(({ y, margin }) => [y, y - (margin ?? 0), y + (margin ?? 0)]);
  const scale = chart.y.log ? logScale(reach) : linearScale([0, ...reach]);
  const columns = columnsOf(chart);
  const longest = columns.ticks.reduce((most, { label }) => Math.max(most, cut(label, 24).length), 0);
  const slanted = longest * LETTER > columns.room;
  const labelY = PLOT.bottom + 40 + (slanted ? longest * LETTER * 0.5 : 0);
  const legend = legendOf(chart, labelY + 24);
  const middle = { x: (PLOT.left + PLOT.right) / 2, y: (PLOT.top + PLOT.bottom) / 2 };
  const parts = [
    element('title', {}, escaped(chart.title)),
    element('rect', { width: WIDTH, height: legend.bottom, fill: '#fff' }),
    text(cut(chart.title, 76), WIDTH / 2, 22, { 'font-size': 14, 'font-weight': 'bold' }),
    ...scale.ticks.flatMap((tick) => [
      element('path', { d: `M${PLOT.left} ${heightOf(scale, tick)}H${PLOT.right}`, stroke: '#e2e2e2' }),
      text(shortNumber(tick), PLOT.left - 6, heightOf(scale, tick) + 4, { 'text-anchor': 'end' }),
    ]),
    ...columns.ticks.flatMap(({ at, label }) => [
      element('path', { d: `M${at} ${PLOT.bottom}v4`, stroke: '#444' }),
      text(cut(label, 24), at, PLOT.bottom + 18, slanted ? turned(-30, at, PLOT.bottom + 18, 'end') : {}),
    ]),
    element('path', { d: `M${PLOT.left} ${PLOT.top}V${PLOT.bottom}H${PLOT.right}`, stroke: '#444', fill: 'none' }),
    text(axisTitle(chart.x, 76), middle.x, labelY),
    text(axisTitle(chart.y, 36), 16, middle.y, turned(-90, 16, middle.y, 'middle')),
    ...chart.series.map((_, index) => seriesOf(chart, index, columns, scale)),
    points.length === 0 ? text('no figures', middle.x, middle.y) : '',
    legend.markup,
  ];
  const size = { width: WIDTH, height: legend.bottom, viewBox: `0 0 ${WIDTH} ${legend.bottom}` };
  const font = { 'font-family': 'sans-serif', 'font-size': 12, 'text-anchor': 'middle', fill: '#222' };
  return element('svg', { xmlns: 'http://www.w3.org/2000/svg', role: 'img', ...size, ...font }, parts.join('\n'));
}

function drawable(chart: Chart, point: Point): point is Drawable {
  const fits = (value: number | null, axis: Axis): boolean =>
    value !== null && Number.isFinite(value) && (!axis.log || value > 0);
  return fits(point.y, chart.y) && (typeof point.x === 'string' || fits(point.x, chart.x));
}

function columnsOf({ kind, x, series }: Chart): Columns {
  const values = [...new Set(series.flatMap(({ points }) => points.map((point) => point.x)))];
  const width = PLOT.right - PLOT.left;
  const place = (share: number): number => Number((PLOT.left + share * width).toFixed(2));
  if (kind === 'line' && values.every((value) => typeof value === 'number')) {
    const finite = values.filter(Number.isFinite);
    const scale = x.log ? logScale(finite) : linearScale(finite);
    const at = (value: Point['x']): number => place(scale.share(Number(value)));
    // There is no such thing as two and a half VMs.
    const ticks = finite.every(Number.isInteger)
      ? scale.ticks.filter((tick) => Number.isInteger(Number(tick.toPrecision(12))))
      : scale.ticks;
    return { at, room: width / ticks.length, ticks: ticks.map((tick) => ({ at: at(tick), label: shortNumber(tick) })) };
  }
  const at = (value: Point['x']): number => place((values.indexOf(value) + 0.5) / values.length);
  const labelled = values.filter((_, index) => index % Math.ceil(values.length / 24) === 0);
  return { at, room: width / values.length, ticks: labelled.map((value) => ({ at: at(value), label: String(value) })) };
}

function seriesOf(chart: Chart, index: number, columns: Columns, scale: Scale): string {
  const { name, points, reference } = chart.series[index] as Series;
  const barWidth = Math.min(60, (0.8 * columns.room) / chart.series.length);
  const shift = chart.kind === 'bar' ? (index - (chart.series.length - 1) / 2) * barWidth : 0;
  const ordered = points.toSorted((a, b) => columns.at(a.x) - columns.at(b.x));
  let path = '';
  let joined = false;
  const marks = ordered.map((point) => {
    const pen = joined ? 'L' : 'M';
    joined = drawable(chart, point);
    if (!drawable(chart, point)) return '';
    const [x, y] = [Number((columns.at(point.x) + shift).toFixed(2)), heightOf(scale, point.y)];
    path += `${pen}${x} ${y}`;
    if (chart.kind === 'line' && points.length > MOST_MARKED && !point.margin) return '';
    const spread = point.margin ? ` ± ${shortNumber(point.margin, 2)}` : '';
    const tip = `${name}, ${point.x}: ${shortNumber(point.y, 4)}${spread} ${chart.y.unit ?? ''}`;
    const d =
      chart.kind === 'bar'
        ? `M${(x - barWidth / 2 + 0.5).toFixed(2)} ${heightOf(scale, 0)}V${y}h${(barWidth - 1).toFixed(2)}V${heightOf(scale, 0)}z`
        : `M${x} ${y}${MARKERS[index % MARKERS.length]}`;
    const mark = element('path', { class: 'mark', d }, element('title', {}, escaped(tip.trim())));
    if (!point.margin) return mark;
    const [low, high] = [heightOf(scale, point.y - point.margin), heightOf(scale, point.y + point.margin)];
    const whisker = `M${x} ${low}V${high}m-3 0h6M${x} ${low}m-3 0h6`;
    return mark + element('path', { class: 'margin', d: whisker, stroke: chart.kind === 'bar' ? '#222' : undefined });
  });
  const line = { d: path, fill: 'none', 'stroke-width': 2, 'stroke-dasharray': reference ? '6 4' : undefined };
  return element('g', paintOf(index, reference), (chart.kind === 'line' ? element('path', line) : '') + marks.join(''));
}

function legendOf({ kind, series }: Chart, top: number): { markup: string; bottom: number } {
  let [x, y] = [PLOT.left, top];
  const entries = series.map(({ name, reference }, index) => {
    const label = cut(name, 72);
    const width = 30 + label.length * LETTER;
    if (x > PLOT.left && x + width > WIDTH) [x, y] = [PLOT.left, y + 18];
    const d = `M${x + 5} ${y - 4}${kind === 'bar' ? 'm-5 -5h10v10h-10z' : MARKERS[index % MARKERS.length]}`;
    const entry = element('path', { d, ...paintOf(index, reference) });
    const caption = text(label, x + 15, y, { 'text-anchor': 'start' });
    x += width;
    return entry + caption;
  });
  return { markup: entries.join('\n'), bottom: Math.ceil(y + 14) };
}

function paintOf(index: number, hollow = false): Record<string, string | undefined> {
  const colour = COLOURS[index % COLOURS.length];
  return { stroke: colour, fill: hollow ? '#fff' : colour };
}

function heightOf(scale: Scale, value: number): number {
  return Number((PLOT.bottom - scale.share(value) * (PLOT.bottom - PLOT.top)).toFixed(2));
}

function axisTitle({ label, unit }: Axis, letters: number): string {
  return unit ? `${cut(label, letters)} (${unit})` : cut(label, letters);
}

function text(content: string, x: number, y: number, attributes: Record<string, string | number> = {}): string {
  return element('text', { x, y, ...attributes }, escaped(content));
}

function turned(degrees: number, x: number, y: number, anchor: string): Record<string, string> {
  return { transform: `rotate(${degrees} ${x} ${y})`, 'text-anchor': anchor };
}

/** Long names tend to differ at their ends, so it is the middle that goes. */
function cut(label: string, letters: number): string {
  const all = [...label];
  const half = (letters - 1) >> 1;
  return all.length > letters ? `${all.slice(0, half).join('')}…${all.slice(-half).join('')}` : label;
}

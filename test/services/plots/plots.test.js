import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { chartSvg } from '#services/plots/chart';
import { csv } from '#services/plots/csv';
import { chartsPage } from '#services/plots/page';
import { near } from '../../support/scenarios.js';

const chart = (kind, points, rest = {}) => ({
  kind,
  title: 'Round trips',
  x: { label: 'VMs' },
  y: { label: 'RTT', unit: 'ms' },
  series: [{ name: 'credit', points }],
  ...rest,
});

/** The numbers in each path of a class. */
const paths = (svg, name) =>
  [...svg.matchAll(new RegExp(`class="${name}" d="([^"]*)"`, 'g'))].map(([, d]) => d.match(/-?[\d.]+/g).map(Number));

/** Reads a height back through the labels of the y axis, as a reader would. */
function reader(svg) {
  const ticks = [...svg.matchAll(/d="M\d+ ([\d.]+)H\d+" stroke="#e2e2e2"><\/path>\n<text[^>]*>([^<]*)/g)];
  const [[lowAt, low], [highAt, high]] = [ticks[0], ticks.at(-1)].map(([, at, label]) => [Number(at), Number(label)]);
  return (at) => low + ((at - lowAt) / (highAt - lowAt)) * (high - low);
}

test('markers, bars and error bars stand where the axis says', () => {
  const points = [
    { x: 2, y: 12.5, margin: 2.5 },
    { x: 3, y: null },
    { x: 5, y: -4 },
  ];
  for (const [kind, top] of Object.entries({ line: 1, bar: 2 })) {
    const svg = chartSvg(chart(kind, points));
    const read = reader(svg);
    const marks = paths(svg, 'mark');
    assert.is(marks.length, 2);
    near(read(marks[0][top]), 12.5, 0.01);
    near(read(marks[1][top]), -4, 0.01);
    const [[, low, high]] = paths(svg, 'margin');
    near(read(low), 10, 0.01);
    near(read(high), 15, 0.01);
    assert.match(svg, 'RTT (ms)');
  }
  assert.match(chartSvg(chart('line', points)), /d="M[\d. ]+M[\d. ]+" fill="none"/, 'the line has a gap');
});

test('a logarithmic axis spaces decades evenly', () => {
  const points = [0.1, 1, 10].map((x) => ({ x, y: 1 }));
  const [a, b, c] = paths(chartSvg(chart('line', points, { x: { label: 'slice', log: true } })), 'mark');
  near(b[0] - a[0], c[0] - b[0], 0.02);
  assert.ok(b[0] > a[0]);
});

test('no data, one point, zeros and numbers that are none still give a chart', () => {
  const odd = [[], [{ x: 0, y: 0 }], [{ x: 1e12, y: 1e-9 }], [{ x: 1, y: Number.NaN }], [{ x: 'a', y: 1 / 0 }]];
  for (const kind of ['line', 'bar']) {
    for (const log of [false, true]) {
      const axes = { x: { label: 'x', log }, y: { label: 'y', log } };
      for (const points of odd) assert.not.match(chartSvg(chart(kind, points, axes)), /NaN|Infinity|undefined/);
    }
  }
});

test("a user's text stays text everywhere on a page", () => {
  const text = '"><b>&\x1b';
  const axis = { label: text, unit: text };
  const charts = [
    { kind: 'bar', title: text, x: axis, y: axis, series: [{ name: text, points: [{ x: text, y: 1 }] }] },
  ];
  const page = chartsPage(text, [{ heading: text, paragraphs: [text], table: [[text], [text]], charts }]);
  assert.not.ok(page.includes('<b>') || page.includes('\x1b'));
  assert.match(page, '<h1>&#34;&#62;&#60;b&#62;&#38;\ufffd</h1>');
});

test('CSV quotes as RFC 4180 does, keeps numbers as they are, and lets no text become a formula', () => {
  assert.is(csv([['a,b', 'say "hi"', 'two\nlines'], []]), '"a,b","say ""hi""","two\nlines"\r\n\r\n');
  assert.is(csv([[-1.5, 0, true, null, undefined, Number.NaN, 'a-b']]), '-1.5,0,true,,,,a-b\r\n');
  assert.is(csv([['=1+1', '+1', '-1', '@x', ' =1', 'a;=1']]), `'=1+1,'+1,'-1,'@x,' =1,"a;'=1"\r\n`);
});

test.run();

import type uPlot from 'uplot';
import { resolved } from '../theme.js';

/** A stretch of the x axis. It runs to the edge if it has no end. */
export interface Band {
  /** The first that has room is shown. */
  readonly labels: readonly string[];
  readonly from: number;
  readonly to: number | undefined;
}

/** In the canvas's pixels, without those that lie outside the plot. */
function placed(chart: uPlot, bands: readonly Band[]): (Band & { left: number; right: number })[] {
  const { left: start, width } = chart.bbox;
  return bands.flatMap((band) => {
    const left = Math.max(start, chart.valToPos(band.from, 'x', true));
    const right = Math.min(start + width, band.to === undefined ? Infinity : chart.valToPos(band.to, 'x', true));
    return right >= left ? { ...band, left, right } : [];
  });
}

/** Goes under the lines. */
export function shadeBands(chart: uPlot, bands: readonly Band[]): void {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.fillStyle = `${resolved('--band')}26`;
  for (const { left, right } of placed(chart, bands)) ctx.fillRect(left, bbox.top, right - left, bbox.height);
  ctx.restore();
}

/** Goes over the lines: where each band begins, and what it is. */
export function labelBands(chart: uPlot, bands: readonly Band[]): void {
  const { ctx, bbox } = chart;
  const scale = devicePixelRatio;
  const [edge, ink] = [resolved('--band'), resolved('--ink')];
  const shown = placed(chart, bands);
  ctx.save();
  ctx.font = `600 ${10.5 * scale}px ${resolved('--font')}`;
  ctx.textAlign = 'left';
  ctx.textBaseline = 'top';
  /** Where the last label of each row ends. */
  const rowEnds = [0, 0];
  for (const { labels, left, right } of shown) {
    ctx.fillStyle = edge;
    ctx.fillRect(left, bbox.top, scale, bbox.height);
    const row = rowEnds.findIndex((end) => end <= left);
    const fitting = (limit: number) => labels.find((each) => left + ctx.measureText(each).width + 6 * scale <= limit);
    const label = fitting(right) ?? fitting(Math.min(bbox.left + bbox.width, left + 100 * scale));
    if (row < 0 || label === undefined) continue;
    rowEnds[row] = left + ctx.measureText(label).width + 6 * scale;
    ctx.fillStyle = ink;
    ctx.fillText(label, left + 5 * scale, bbox.top + (3 + 13 * row) * scale);
  }
  ctx.restore();
}

import type { JSX } from 'preact';
import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { figure } from '../format.js';
import { COLOURS, ThemeContext } from '../theme.js';
import { Card, Swatch } from '../views/card.js';
import { dataOf, optionsOf, type Plot } from './plot-options.js';

const HEIGHT = 176;

/** A card with one plot. The legend gives the values under the pointer or the arrow keys, or else the latest. */
export function Chart({ title, note, ...all }: Plot & { title: string; note?: string }): JSX.Element {
  const plot = { ...all, lines: all.lines.slice(0, COLOURS) };
  const { xs, lines, kind, unit, xLabel } = plot;
  const theme = useContext(ThemeContext);
  const box = useRef<HTMLDivElement>(null);
  const chart = useRef<uPlot | undefined>(undefined);
  const latest = useRef(plot);
  latest.current = plot;
  const [cursor, setCursor] = useState<number | undefined>(undefined);

  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement;
    const size = (): { width: number; height: number } => ({ width: element.clientWidth, height: HEIGHT });
    const made = new uPlot({ ...size(), ...optionsOf(() => latest.current, setCursor) }, dataOf(plot), element);
    const observer = new ResizeObserver(() => made.width !== element.clientWidth && made.setSize(size()));
    observer.observe(element);
    chart.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [theme, unit, JSON.stringify(lines.map(({ colour, dashed }) => [colour, dashed]))]);
  useLayoutEffect(() => chart.current?.setData(dataOf(plot)), [all.lines]);

  const onKeyDown = (event: KeyboardEvent): void => {
    const from = cursor ?? xs.length;
    const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: xs.length - 1 }[event.key];
    if (to === undefined || xs.length === 0) return;
    event.preventDefault();
    const x = xs[Math.max(0, Math.min(xs.length - 1, to))] as number;
    chart.current?.setCursor({ left: chart.current.valToPos(x, 'x'), top: 0 });
  };
  const shown =
    cursor ?? (kind === 'distribution' ? undefined : lines[0]?.values.findLastIndex((value) => value !== undefined));
  return (
    <Card title={title} note={cursor === undefined ? note : `at ${figure(xs[cursor])} ${/\((.*)\)/.exec(xLabel)?.[1]}`}>
      <div
        class="plot"
        ref={box}
        role="slider"
        tabIndex={0}
        aria-label={`${title} in ${unit}, by ${xLabel}`}
        aria-valuenow={xs[shown ?? 0] ?? 0}
        aria-valuemin={xs[0]}
        aria-valuemax={xs.at(-1)}
        data-bands={plot.bands?.length}
        onKeyDown={onKeyDown}
        onBlur={() => chart.current?.setCursor({ left: -10, top: -10 })}
      />
      <ul class="legend">
        {lines.map(({ label, colour, values, dashed }) => (
          <li key={label}>
            <Swatch colour={colour} line={kind === 'stacked' ? undefined : dashed ? 'dashed' : 'solid'} />
            {label} {shown !== undefined && <b>{figure(values[shown])}</b>}
          </li>
        ))}
        {all.lines.length > lines.length && <li>and more, not drawn</li>}
      </ul>
    </Card>
  );
}

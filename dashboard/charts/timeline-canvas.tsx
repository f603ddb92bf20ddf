import type { JSX } from 'preact';
import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { ThemeContext } from '../theme.js';
import { AXIS_HEIGHT, gutterOf, TimelinePainter, type View } from './timeline-painter.js';
import { describe, type Row } from './timeline-rows.js';

interface Props {
  readonly rows: readonly Row[];
  readonly view: View;
  readonly colours: ReadonlyMap<string, string>;
  /** For those who cannot see it. */
  readonly summary: string;
  /** `about` is the share of the width that stays in place. */
  onZoom(factor: number, about?: number): void;
  /** By a share of the width. */
  onPan(share: number): void;
  onPause(): void;
}

/** The picture of a timeline, and the pointer's and the keyboard's hold on it. */
export function TimelineCanvas({ rows, view, colours, summary, onZoom, onPan, onPause }: Props): JSX.Element {
  const theme = useContext(ThemeContext);
  const canvas = useRef<HTMLCanvasElement>(null);
  const draggedX = useRef<number | undefined>(undefined);
  const [width, setWidth] = useState(0);
  const [tip, setTip] = useState<{ text: string; x: number; y: number } | undefined>(undefined);
  const bottom = rows.reduce((lowest, { top, height }) => Math.max(lowest, top + height), 0);
  const height = bottom + AXIS_HEIGHT;
  const plotWidth = width - gutterOf(width);
  const shareAt = ({ offsetX }: MouseEvent): number => (offsetX - gutterOf(width)) / plotWidth;

  useLayoutEffect(() => {
    const element = canvas.current as HTMLCanvasElement;
    const observer = new ResizeObserver(() => setWidth(element.clientWidth));
    observer.observe(element);
    return () => observer.disconnect();
  }, []);
  useLayoutEffect(() => {
    const element = canvas.current as HTMLCanvasElement;
    const pen = element.getContext('2d');
    if (!pen || plotWidth <= 0) return;
    element.width = Math.round(width * devicePixelRatio);
    element.height = Math.round(height * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    new TimelinePainter(pen, width, view, colours).paint(rows, bottom);
  }, [rows, view.fromNs, view.spanNs, width, theme]);

  const onPointerMove = (event: PointerEvent): void => {
    const { offsetX: x, offsetY: y, clientX } = event;
    if (draggedX.current !== undefined) {
      if (clientX !== draggedX.current) onPan((draggedX.current - clientX) / plotWidth);
      draggedX.current = clientX;
      return;
    }
    const row = rows.find(({ top, height: tall }) => top <= y && y < top + tall && shareAt(event) >= 0);
    const text = row && describe(row, view.fromNs + shareAt(event) * view.spanNs, (6 * view.spanNs) / plotWidth);
    setTip(text ? { text, x, y } : undefined);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const keys: Record<string, () => void> = {
      '+': () => onZoom(0.5),
      '=': () => onZoom(0.5),
      '-': () => onZoom(2),
      ArrowLeft: () => onPan(-0.2),
      ArrowRight: () => onPan(0.2),
      ' ': onPause,
    };
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]?.();
  };
  // The wheel scrolls the page, until the timeline has been clicked or Ctrl is held.
  const onWheel = (event: WheelEvent): void => {
    if (!event.ctrlKey && document.activeElement !== canvas.current) return;
    event.preventDefault();
    onZoom(event.deltaY > 0 ? 1.25 : 0.8, Math.max(0, shareAt(event)));
  };
  return (
    <div class="timeline">
      <canvas
        ref={canvas}
        style={{ height: `${height}px` }}
        tabIndex={0}
        aria-label={`${summary} Plus and minus zoom, the arrow keys move, and space pauses.`}
        onKeyDown={onKeyDown}
        onWheel={onWheel}
        onPointerDown={({ clientX, pointerId }) => {
          draggedX.current = clientX;
          canvas.current?.setPointerCapture(pointerId);
          setTip(undefined);
        }}
        onLostPointerCapture={() => (draggedX.current = undefined)}
        onPointerMove={onPointerMove}
        onPointerLeave={() => setTip(undefined)}
      />
      {tip && (
        <div
          class="tip"
          style={{
            top: `${tip.y + 16}px`,
            ...(tip.x < width / 2 ? { left: `${tip.x}px` } : { right: `${width - tip.x}px` }),
          }}
        >
          {tip.text}
        </div>
      )}
    </div>
  );
}

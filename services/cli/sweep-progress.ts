import { ProgressBar, tell } from './terminal.js';

/** Where there is no terminal to draw on, as in a log, a line is written this often at most. */
const LINE_EVERY_MS = 10_000;

/** Counts a sweep's runs on standard error, and guesses how long the rest will take. */
export class SweepProgress {
  private readonly bar = new ProgressBar();
  private readonly startedMs = performance.now();
  private toldAtMs = this.startedMs;
  private done = 0;
  private failed = 0;

  constructor(private readonly total: number) {
    this.bar.draw(`0 of ${total} runs`, 0);
  }

  advance(failed: boolean): void {
    const nowMs = performance.now();
    this.done++;
    if (failed) this.failed++;
    const leftSeconds = (((nowMs - this.startedMs) / this.done) * (this.total - this.done)) / 1000;
    const left = leftSeconds > 120 ? `${Math.round(leftSeconds / 60)} min` : `${Math.ceil(leftSeconds)} s`;
    const label = `${this.done} of ${this.total} runs${this.failed ? `, ${this.failed} failed` : ''}, about ${left} left`;
    this.bar.draw(label, this.done / this.total);
    if (process.stderr.isTTY || nowMs - this.toldAtMs < LINE_EVERY_MS) return;
    this.toldAtMs = nowMs;
    tell(label);
  }

  warn(message: string): void {
    this.bar.clear();
    tell(`warning: ${message}`);
  }

  clear(): void {
    this.bar.clear();
  }
}

import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `probe` gives something truthy and returns it, or returns undefined after `timeoutMs`. */
export async function waitFor<Value>(
  probe: () => Value | Promise<Value>,
  timeoutMs: number,
  everyMs = 20,
): Promise<Value | undefined> {
  const deadlineMs = performance.now() + timeoutMs;
  for (;;) {
    const value = await probe();
    if (value) return value;
    if (performance.now() >= deadlineMs) return undefined;
    await sleep(everyMs);
  }
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) =>
    signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve(), { once: true }),
  );
}

/** Settles as `work` does, or rejects with the signal's reason if that comes first. */
export function unlessAborted<Value>(work: Promise<Value>, signal: AbortSignal | undefined): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    signal?.addEventListener('abort', abort, { once: true });
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}

export interface Alarm {
  cancel(): void;
}

/** As `setTimeout`, which would fire at once for a wait of over 24 days. It holds no process alive. */
export function alarm(waitMs: number, ring: () => void): Alarm {
  const dueMs = performance.now() + waitMs;
  let timer: NodeJS.Timeout;
  const wait = (): void => {
    const leftMs = dueMs - performance.now();
    timer = (leftMs > 2 ** 30 ? setTimeout(wait, 2 ** 30) : setTimeout(ring, Math.max(0, leftMs))).unref();
  };
  wait();
  return { cancel: () => clearTimeout(timer) };
}

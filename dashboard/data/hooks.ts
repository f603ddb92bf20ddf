import { useEffect, useRef, useState } from 'preact/hooks';
import { Outage } from './api.js';
import type { Feed } from './feed.js';
import { feed } from './source.js';

export interface Loaded<Value> {
  readonly value?: Value | undefined;
  readonly error?: string | undefined;
}

/** Draws the component again whenever the feed changes. */
export function useFeed(): Feed {
  const [, redraw] = useState(0);
  useEffect(() => {
    const onChange = (): void => redraw((count) => count + 1);
    onChange();
    return feed.listen({ onChange });
  }, []);
  return feed;
}

/**
 * Loads what `key` names, and again when `version` changes or the controller comes back. The old value stands
 * meanwhile, and requests never pile up behind a slow one.
 */
export function useLoaded<Value>(key: string, load: () => Promise<Value>, version: unknown = 0): Loaded<Value> {
  const { epoch } = useFeed();
  const [state, setState] = useState<Loaded<Value> & { key?: string }>({});
  const [retries, retry] = useState(0);
  const work = useRef<{ busy: boolean; next?: (() => Promise<void>) | undefined }>({ busy: false }).current;
  useEffect(() => {
    work.next = () =>
      load().then(
        (value) => setState({ key, value }),
        (error: Error) => {
          setState((old) => ({ ...(old.key === key && old), key, error: error.message }));
          if (error instanceof Outage) setTimeout(() => retry(retries + 1), Outage.RETRY_MS);
        },
      );
    const drain = async (): Promise<void> => {
      work.busy = true;
      for (let { next } = work; next; next = work.next) {
        work.next = undefined;
        await next();
      }
      work.busy = false;
    };
    if (!work.busy) void drain();
  }, [key, version, epoch, retries]);
  return state.key === key ? state : {};
}

export interface Action {
  readonly busy: boolean;
  readonly error: string | undefined;
  run(work: () => Promise<unknown>): void;
}

/** Something that a user asks of the controller: one at a time, with the reason if it is refused. */
export function useAction(): Action {
  const [{ busy, error }, setState] = useState<{ busy: boolean; error?: string }>({ busy: false });
  return {
    busy,
    error,
    run(work) {
      if (busy) return;
      setState({ busy: true });
      work().then(
        () => setState({ busy: false }),
        (thrown: Error) => setState({ busy: false, error: thrown.message }),
      );
    },
  };
}

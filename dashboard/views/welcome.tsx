import type { JSX } from 'preact';
import { request } from '../data/api.js';
import { useAction } from '../data/hooks.js';
import { hrefOf } from '../route.js';
import { Notice, Refusal } from './card.js';
import { useTitle } from './title.js';

/** It runs in the background, so it gives way to any other run. A cluster's real clock needs a link of 1 ms or more. */
const DEMONSTRATION = {
  shipped: 'ping',
  variants: ['credit'],
  background: true,
  set: { clock: 'real', duration: 'forever', warmup: '0s', 'network.netem': 'delay 1ms' },
};

const TURNS = ['web', 'noisy1', 'noisy2', 'noisy3', 'web'];

export function Welcome(): JSX.Element {
  const { busy, error, run } = useAction();
  useTitle('Nothing is running');
  return (
    <Notice title="Why is that VM slow?">
      <div class="sketch" aria-hidden="true">
        {TURNS.map((vm, index) => (
          <span key={index} class={vm === 'web' ? 'own' : undefined}>
            {vm}
          </span>
        ))}
        <i>a packet for web waits</i>
      </div>
      <p>
        Nothing is running. Start a ping to one of four busy VMs that share a core, see where its time goes, and then
        switch the scheduler.
      </p>
      <div class="row">
        <button
          type="button"
          class="primary"
          disabled={busy}
          onClick={() => run(() => request('POST', 'runs', DEMONSTRATION))}
        >
          Start the live ping
        </button>
        <a class="button" href={hrefOf(['new'])}>
          Choose a scenario
        </a>
        <a class="button" href={hrefOf(['history'])}>
          Past runs
        </a>
      </div>
      <Refusal error={error} />
    </Notice>
  );
}

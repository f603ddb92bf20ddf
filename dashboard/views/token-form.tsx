import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { hasToken, setToken } from '../data/api.js';
import { feed } from '../data/source.js';
import { Notice, Refusal } from './card.js';

export function TokenForm(): JSX.Element {
  const [token, type] = useState('');
  const [refused, setRefused] = useState(hasToken());
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    setToken(token.trim());
    setRefused(false);
    void feed.connect().then(() => setRefused(true));
  };
  return (
    <Notice title="This controller needs its token">
      <p>It is the HYPERBED_TOKEN that the controller was started with. This tab keeps it until it is closed.</p>
      <form class="row" onSubmit={onSubmit}>
        <input
          type="password"
          aria-label="Token"
          autocomplete="off"
          required
          pattern="\s*[!-~]+\s*"
          value={token}
          onInput={({ currentTarget }) => type(currentTarget.value)}
        />
        <button type="submit" class="primary">
          Unlock
        </button>
      </form>
      <Refusal error={refused ? 'The controller refused that token.' : undefined} />
    </Notice>
  );
}

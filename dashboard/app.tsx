import type { JSX } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import type { Connection } from './data/feed.js';
import { useFeed } from './data/hooks.js';
import { REPORT } from './data/source.js';
import { hrefOf, type Route, useRoute } from './route.js';
import { ThemeContext, useTheme } from './theme.js';
import { Badge, Banner, Notice, type Tone } from './views/card.js';
import { Compare } from './views/compare.js';
import { History } from './views/history.js';
import { NewRun } from './views/new-run.js';
import { RunPage } from './views/run-page.js';
import { TokenForm } from './views/token-form.js';
import { Welcome } from './views/welcome.js';

const SECTIONS = [
  ['live', 'Live'],
  ['history', 'History'],
  ['new', 'New run'],
] as const;

const CONNECTIONS: Readonly<Record<Connection, readonly [Tone, string]>> = {
  connecting: ['plain', 'Connecting'],
  live: ['good', 'Connected'],
  stale: ['warning', 'Stale'],
  locked: ['warning', 'Locked'],
};

export function App(): JSX.Element {
  const route = useRoute();
  const { connection, heardAt, epoch } = useFeed();
  const [theme, switchTheme] = useTheme();
  const [section = 'live'] = route.path;
  const [tone, status] = CONNECTIONS[connection];
  const otherTheme = theme === 'dark' ? 'light' : 'dark';
  return (
    <ThemeContext.Provider value={theme}>
      <header class="top">
        <a class="brand" href="#/">
          <svg viewBox="0 0 24 24" aria-hidden="true">
            <rect x="1" y="4" width="9" height="7" rx="2" fill="var(--series-0)" />
            <rect x="12" y="4" width="11" height="7" rx="2" fill="var(--neighbour-1)" />
            <rect x="1" y="13" width="13" height="7" rx="2" fill="var(--neighbour-1)" />
            <rect x="16" y="13" width="7" height="7" rx="2" fill="var(--wait)" />
          </svg>
          Hyperbed
        </a>
        <nav aria-label="Sections">
          {!REPORT &&
            SECTIONS.map(([name, label]) => (
              <a key={name} href={hrefOf([name])} aria-current={name === section ? 'page' : undefined}>
                {label}
              </a>
            ))}
        </nav>
        <span id="connection">{REPORT ? <Badge>Report</Badge> : <Badge tone={tone}>{status}</Badge>}</span>
        <button type="button" class="icon" onClick={switchTheme} aria-label={`Use the ${otherTheme} theme`}>
          <svg viewBox="0 0 20 20" aria-hidden="true">
            <circle cx="10" cy="10" r="7" fill="none" stroke="currentColor" stroke-width="1.6" />
            <path d="M10 3a7 7 0 0 1 0 14z" fill="currentColor" />
          </svg>
        </button>
      </header>
      <main class={connection === 'stale' ? 'stale' : undefined}>
        {connection === 'stale' && (
          <Banner tone="warning">
            The controller does not answer
            {epoch > 0 && `, so this page is stale: it dates from ${heardAt.toLocaleTimeString()}`}. Reconnecting…
          </Banner>
        )}
        <Page route={route} />
      </main>
    </ThemeContext.Provider>
  );
}

function Page({ route }: { route: Route }): JSX.Element | null {
  const { connection, epoch } = useFeed();
  const [error, reset] = useErrorBoundary((thrown) => console.error(thrown));
  useEffect(() => void (error && reset()), [route]);
  const { path, query } = route;
  const [section = 'live', ...rest] = path;
  if (error) {
    return (
      <Notice title="This view could not be drawn">
        <p>{String(error)}</p>
      </Notice>
    );
  }
  if (REPORT) return <RunPage id={REPORT.record.id} base={[]} path={path} query={query} />;
  if (connection === 'locked') return <TokenForm />;
  if (epoch === 0) return connection === 'stale' ? null : <Notice title="Connecting…" />;
  const [id, ...view] = rest;
  if (section === 'live') return <Live path={rest} query={query} />;
  if (section === 'runs' && id) return <RunPage key={id} id={id} base={['runs', id]} path={view} query={query} />;
  if (section === 'history') return <History query={query} />;
  if (section === 'compare') return <Compare query={query} />;
  if (section === 'new') return <NewRun key={query.toString()} query={query} />;
  return (
    <Notice title="There is no such view">
      <a href="#/">Go to the live run</a>
    </Notice>
  );
}

/** Follows whatever is running. When nothing is, it stays with the last run that it showed. */
function Live({ path, query }: Route): JSX.Element {
  const { active } = useFeed();
  const followed = useRef<string | undefined>(undefined);
  const runs = [...active.values()];
  followed.current = (runs.findLast(({ state }) => state === 'running') ?? runs[0])?.id ?? followed.current;
  const id = followed.current;
  return id ? <RunPage key={id} id={id} base={['live']} path={path} query={query} /> : <Welcome />;
}

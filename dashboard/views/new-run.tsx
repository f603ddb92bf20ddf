import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { request } from '../data/api.js';
import { useAction, useLoaded } from '../data/hooks.js';
import { recordOf } from '../data/source.js';
import type { Problem, RunRecord } from '../data/types.js';
import { go, hrefOf } from '../route.js';
import { remembered } from '../theme.js';
import { Card, Choice, Field, Menu, Notice, Refusal } from './card.js';
import { Editor } from './editor.js';
import { useTitle } from './title.js';

type Submission = RunRecord['submission'];

/** The pause in typing after which the text is checked. */
const CHECK_AFTER_MS = 350;
const PACES = [
  ['1', 'Live'],
  ['0.1', 'Live, 10× slower'],
  ['', 'As written'],
] as const;

/** Starts from the shipped `scenario`, or `from` an earlier run. */
export function NewRun({ query }: { query: URLSearchParams }): JSX.Element {
  const from = query.get('from');
  const file = query.get('scenario') ?? 'ping';
  const { value, error } = useLoaded('origin', async () => ({
    shipped: await request<string[]>('GET', 'scenarios'),
    submission: from
      ? (await recordOf(from)).submission
      : { file, scenario: await request<string>('GET', `scenarios/${encodeURIComponent(file)}`) },
  }));
  useTitle('New run');
  if (value) return <Form {...value} from={from} />;
  return (
    <Notice title={error ? 'This scenario cannot be shown' : 'Loading the scenario…'}>{error && <p>{error}</p>}</Notice>
  );
}

function Form({
  shipped,
  submission,
  from,
}: {
  shipped: string[];
  submission: Submission;
  from: string | null;
}): JSX.Element {
  // Edits outlast a look at another view, and a reload.
  const draftKey = `hyperbed.draft.${from ?? submission.file}`;
  const [text, setText] = useState(() => remembered(() => sessionStorage, draftKey) ?? submission.scenario);
  const [pace, setPace] = useState(from ? '' : '1');
  const [wanted, setWanted] = useState(submission.variants?.length === 1 ? submission.variants[0] : undefined);
  const [settled, setSettled] = useState(text);
  const { busy, error, run } = useAction();
  const edit = (next: string): void => setText(remembered(() => sessionStorage, draftKey, next) ?? next);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(text), CHECK_AFTER_MS);
    return () => clearTimeout(timer);
  }, [text]);

  const { file, seed } = submission;
  const set = { ...submission.set, ...(pace && { clock: 'real', speed: Number(pace), duration: 'forever' }) };
  const check = (scenario: string): Promise<{ variants: string[]; problems: Problem[] }> =>
    request('POST', 'check', { scenario, file, set });
  const checked = useLoaded('check', () => check(settled), `${pace} ${settled}`);
  const { variants = [], problems = [] } = checked.value ?? {};
  /** A live run never ends, so it has one variant. Undefined stands for all. */
  const choose = (names: readonly string[]): string | undefined =>
    names.find((name) => name === wanted) ?? (pace ? names[0] : undefined);

  const start = async (): Promise<void> => {
    setSettled(text);
    const fresh = await check(text);
    if (fresh.problems.length > 0) return;
    const variant = choose(fresh.variants);
    const body = { scenario: text, file, set, seed, variants: variant === undefined ? [] : [variant] };
    go(hrefOf(['runs', (await request<RunRecord>('POST', 'runs', body)).id]));
  };
  const names = shipped.map((name) => [name, name] as const);
  const settings = Object.entries({ ...submission.set, ...(seed !== undefined && { seed }) });
  return (
    <>
      <div class="run-header">
        <h1>New run</h1>
      </div>
      <div class="composer">
        <Card
          title="Scenario"
          tools={
            <>
              {text !== submission.scenario && (
                <button
                  type="button"
                  class="quiet"
                  onClick={() => confirm('Throw your edits away?') && edit(submission.scenario)}
                >
                  Undo all edits
                </button>
              )}
              <Menu
                label="Shipped scenario"
                options={from ? [['', 'an earlier run'], ...names] : names}
                value={from ? '' : file}
                onChoose={(scenario) => go(hrefOf(['new'], { scenario }))}
              />
            </>
          }
        >
          <Editor text={text} problems={problems} onInput={edit} />
        </Card>
        <Card title="How to run it">
          <Field label="Pace">
            <Choice label="Pace" options={PACES} value={pace} onChoose={setPace} />
          </Field>
          <p class="note">
            {pace
              ? 'One variant on the real clock, until you stop it or its work is done. You can change it while it runs.'
              : "With the scenario's own clock and duration."}
          </p>
          {variants.length > 1 && (
            <Field label="Variant">
              <Menu
                label="Variant"
                options={[
                  ...(pace ? [] : [['', 'all, in turn'] as const]),
                  ...variants.map((name) => [name, name] as const),
                ]}
                value={choose(variants) ?? ''}
                onChoose={setWanted}
              />
            </Field>
          )}
          {settings.length > 0 && (
            <p class="note">
              Kept from the earlier run: {settings.map(([key, each]) => `${key}=${JSON.stringify(each)}`).join(', ')}
            </p>
          )}
          <button type="button" class="primary" disabled={busy} onClick={() => run(start)}>
            Start
          </button>
          <Refusal
            error={
              error ??
              checked.error ??
              (problems.length > 0 ? 'The scenario has mistakes, which are listed below it.' : undefined)
            }
          />
        </Card>
      </div>
    </>
  );
}

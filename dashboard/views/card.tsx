import type { ComponentChildren, JSX } from 'preact';

// The small parts that every view is made of.

interface CardProps {
  readonly title: ComponentChildren;
  readonly note?: string | undefined;
  readonly tools?: ComponentChildren;
  /** It takes the whole width of its grid. */
  readonly wide?: boolean;
  readonly children?: ComponentChildren;
}

export function Card({ title, note, tools, wide, children }: CardProps): JSX.Element {
  return (
    <section class={wide ? 'card wide' : 'card'}>
      <header>
        <h2>{title}</h2>
        {note && <span class="note">{note}</span>}
        {tools && <div class="tools">{tools}</div>}
      </header>
      {children}
    </section>
  );
}

export function Swatch({
  colour,
  line,
  round,
}: {
  colour: string;
  line?: 'solid' | 'dashed' | undefined;
  round?: boolean;
}): JSX.Element {
  return <span class={`swatch ${line ?? (round ? 'round' : '')}`} style={{ color: `var(${colour})` }} />;
}

export type Tone = 'good' | 'warning' | 'bad' | 'plain' | 'fault';

export function Badge({
  tone = 'plain',
  title,
  children,
}: {
  tone?: Tone;
  title?: string;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <span class={`badge ${tone}`} title={title}>
      {children}
    </span>
  );
}

export function Banner({ tone, children }: { tone: Tone; children: ComponentChildren }): JSX.Element {
  return (
    <div class={`banner ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

/** The reason why something was refused, if it was. */
export function Refusal({ error }: { error: string | undefined }): JSX.Element | null {
  return error === undefined ? null : <Banner tone="bad">{error}</Banner>;
}

/** Stands in for a view that has nothing to show. */
export function Notice({ title, children }: { title: string; children?: ComponentChildren }): JSX.Element {
  return (
    <section class="notice" role="status">
      <h2>{title}</h2>
      {children}
    </section>
  );
}

interface ChoiceProps {
  readonly label: string;
  readonly options: readonly (readonly [value: string, text: string])[];
  readonly value: string | undefined;
  readonly disabled?: boolean;
  onChoose(value: string): void;
}

const MOST_BUTTONS = 6;

/** One of a few: a row of buttons, or a menu if there are more. */
export function Choice({ label, options, value, disabled, onChoose }: ChoiceProps): JSX.Element {
  if (options.length > MOST_BUTTONS) return <Menu {...{ label, options, value, disabled, onChoose }} />;
  return (
    <fieldset class="choice" aria-label={label} disabled={disabled}>
      {options.map(([each, text]) => (
        <button type="button" key={each} aria-pressed={each === value} onClick={() => onChoose(each)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}

export function Menu({ label, options, value, disabled, onChoose }: ChoiceProps): JSX.Element {
  return (
    <select
      aria-label={label}
      value={value}
      disabled={disabled}
      onChange={({ currentTarget }) => onChoose(currentTarget.value)}
    >
      {options.map(([each, text]) => (
        <option key={each} value={each}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function Field({ label, children }: { label: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="field">
      <span aria-hidden="true">{label}</span>
      {children}
    </div>
  );
}

/** Columns from `numbersFrom` on are set to the right. */
export function Table({
  head,
  numbersFrom = 1,
  children,
}: {
  head: readonly string[];
  numbersFrom?: number;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <div class="scroller">
      <table>
        <thead>
          <tr>
            {head.map((text, index) => (
              <th key={index} scope="col" class={index >= numbersFrom ? 'number' : undefined}>
                {text}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

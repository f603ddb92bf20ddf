import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import type { Problem } from '../data/types.js';

interface Props {
  readonly text: string;
  readonly problems: readonly Problem[];
  onInput(text: string): void;
}

/** A scenario's text with line numbers. Each mistake is marked at its line, and listed below. */
export function Editor({ text, problems, onInput }: Props): JSX.Element {
  const area = useRef<HTMLTextAreaElement>(null);
  const lines = text.split('\n');
  const visit = ({ line = 1, column = 1 }: Problem): void => {
    const at = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, column - 1);
    area.current?.setSelectionRange(at, at);
    area.current?.focus();
  };
  const lineHeights = (count: number): string => `calc(${count} * var(--line))`;
  return (
    <>
      <div class="editor">
        <pre aria-hidden="true">{lines.map((_, index) => index + 1).join('\n')}</pre>
        {problems.map(
          ({ line }, index) =>
            line !== undefined && (
              <div key={index} class="mark" data-line={line} style={{ marginTop: lineHeights(line - 1) }} />
            ),
        )}
        <textarea
          ref={area}
          aria-label="Scenario"
          aria-invalid={problems.length > 0}
          aria-describedby="problems"
          spellcheck={false}
          autocapitalize="off"
          wrap="off"
          style={{ height: lineHeights(Math.max(12, lines.length + 3)) }}
          value={text}
          onInput={({ currentTarget }) => onInput(currentTarget.value)}
        />
      </div>
      <ul id="problems" aria-live="polite">
        {problems.map((problem, index) => (
          <li key={index}>
            {problem.line !== undefined && (
              <button type="button" class="quiet" onClick={() => visit(problem)}>
                Line {problem.line}
              </button>
            )}
            <span>
              {problem.key && <b>{problem.key}: </b>}
              {problem.message}
            </span>
          </li>
        ))}
      </ul>
    </>
  );
}

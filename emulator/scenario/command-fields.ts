import { isRecord } from '../engine/json.js';
import { BadValue, shown } from '../engine/units.js';
import { type Field, scalar } from './fields.js';

const WORD = { type: ['string', 'number', 'boolean'] };

/** Text exactly as it was given: neither trimmed nor normalised. */
function word(input: unknown): string {
  const plain = typeof input === 'string' || typeof input === 'boolean' || Number.isFinite(input);
  if (!plain) throw new BadValue(`YAML does not read ${shown(input)} as text: put it in quotes`);
  if (String(input).includes('\0')) throw new BadValue('a program cannot be given a NUL character: remove it');
  return String(input);
}

export const commandLine: Field<readonly string[]> = scalar(
  { anyOf: [{ type: 'string' }, { type: 'array', items: WORD, minItems: 1 }] },
  (input) => {
    const words = Array.isArray(input) ? input.map(word) : typeof input === 'string' ? [word(input)] : [];
    if (!words[0]?.trim()) {
      throw new BadValue('write a program and its arguments, as in [ping, -c, "3", web], or one line for the shell');
    }
    return Array.isArray(input) ? words : ['/bin/sh', '-c', ...words];
  },
);

export const variables: Field<Readonly<Record<string, string>>> = scalar(
  { type: ['object', 'null'], additionalProperties: WORD },
  (input) => {
    const given = input ?? {};
    if (!isRecord(given)) throw new BadValue(`${shown(input)} will not do: write a mapping, such as { PORT: "8000" }`);
    const bad = Object.keys(given).find((name) => !/^[A-Za-z_]\w*$/.test(name));
    if (bad !== undefined) throw new BadValue(`${shown(bad)} cannot name a variable: use letters, digits and "_"`);
    return Object.fromEntries(Object.entries(given).map(([name, value]) => [name, word(value)]));
  },
);

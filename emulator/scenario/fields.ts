import * as z from 'zod';
import { isRecord } from '../engine/json.js';
import { unknownName } from '../engine/suggest.js';
import { alternatives, BadValue, MEASURES, type MeasureName, parseQuantity, shown } from '../engine/units.js';

// The building blocks of the schema. Each forgives spelling, says how to fix a mistake, and describes itself
// in JSON Schema.

export type Field<Value> = z.ZodType<Value, unknown>;
type JsonSchema = Record<string, unknown>;

/** A value that `read` converts, or refuses with a BadValue. */
export function scalar<Value>(json: JsonSchema, read: (input: unknown) => Value): Field<Value> {
  return z
    .unknown()
    .transform((input, context) => {
      try {
        return read(input);
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
        context.addIssue({ code: 'custom', message: error.message });
        return z.NEVER;
      }
    })
    .meta(json);
}

interface Bounds<Bound> {
  readonly min?: Bound | undefined;
  readonly max?: Bound | undefined;
}

export function quantity(name: MeasureName, { min, max }: Bounds<string> = {}): Field<number> {
  const { example } = MEASURES[name];
  const least = min === undefined ? 0 : parseQuantity(name, min);
  const most = max === undefined ? Number.MAX_SAFE_INTEGER : parseQuantity(name, max);
  const pattern = '^\\s*(0|\\+?[\\d.]+([eE][+-]?\\d+)?\\s*[^\\d\\s.]+)\\s*$';
  return scalar({ anyOf: [{ type: 'string', pattern }, { const: 0 }], examples: [example] }, (input) => {
    const value = parseQuantity(name, input);
    if (value < least) throw new BadValue(`${shown(input)} is too small: give ${min} or more`);
    if (value > most)
      throw new BadValue(
        `${shown(input)} is too large: give ${max ?? `one such as ${example}`}${max ? ' or less' : ''}`,
      );
    return value;
  });
}

export function number(type: 'integer' | 'number', { min, max }: Bounds<number> = {}): Field<number> {
  return scalar({ type, minimum: min, maximum: max }, (input) => {
    const value = typeof input === 'string' && input.trim() !== '' ? Number(input) : input;
    const fits = type === 'integer' ? Number.isSafeInteger(value) : Number.isFinite(value);
    if (fits && !((value as number) < (min ?? -Infinity) || (value as number) > (max ?? Infinity)))
      return value as number;
    const range =
      max === undefined
        ? min === undefined
          ? ''
          : ` of ${min} or more`
        : ` from ${min ?? 'any'} to the limit of ${max}`;
    throw new BadValue(`${shown(input)} will not do: give a ${type === 'integer' ? 'whole ' : ''}number${range}`);
  });
}

export const boolean: Field<boolean> = scalar({ type: 'boolean' }, (input) => {
  const word = typeof input === 'object' ? '' : String(input).trim().toLowerCase();
  if (['true', 'yes', 'on'].includes(word)) return true;
  if (['false', 'no', 'off'].includes(word)) return false;
  throw new BadValue(`${shown(input)} will not do: write true or false`);
});

export function readText(input: unknown): string {
  if (typeof input === 'object' || input === undefined)
    throw new BadValue(`${shown(input)} will not do: write text here`);
  return String(input).trim().normalize();
}

export const text: Field<string> = scalar({ type: 'string' }, readText);

/** Finds `input` among `choices`, in any case. */
export function pick<Choice extends string>(noun: string, choices: readonly Choice[], input: unknown): Choice {
  if (typeof input === 'object' || input === undefined) {
    throw new BadValue(`${shown(input)} is not a ${noun}: use ${alternatives(choices)}`);
  }
  // Tools that write YAML 1.1 turn `off` into false.
  const word = input === false ? 'off' : readText(input);
  const found = choices.find((each) => each.toLowerCase() === word.toLowerCase());
  if (found === undefined) throw new BadValue(unknownName(noun, word, choices));
  return found;
}

export function choice<Choice extends string>(noun: string, choices: readonly Choice[]): Field<Choice> {
  return scalar({ enum: choices }, (input) => pick(noun, choices, input));
}

/** A value whose schema depends on what it looks like. `choose` returns that schema and what to give it. */
export function either<Value>(
  forms: Forms,
  choose: (input: unknown) => readonly [Field<Value>, unknown],
): Field<Value> {
  const schema = scalar({}, choose).transform(([field, input], context) => {
    const result = field.safeParse(input);
    for (const { path, message } of result.error?.issues ?? []) context.addIssue({ code: 'custom', path, message });
    return result.data as Value;
  });
  FORMS.set(schema, forms);
  return schema;
}

/** What a value may look like. Only the JSON Schema asks, so a function can put off making them. */
type Forms = readonly z.ZodType[] | (() => readonly z.ZodType[]);

const FORMS = new WeakMap<object, Forms>();

export function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  const { $schema: _, ...json } = z.toJSONSchema(schema, {
    io: 'input',
    target: 'draft-7',
    override({ zodSchema, jsonSchema }) {
      const forms = FORMS.get(zodSchema);
      if (forms)
        Object.assign(jsonSchema, { anyOf: (typeof forms === 'function' ? forms() : forms).map(jsonSchemaOf) });
    },
  });
  return json;
}

/** A mapping with fixed keys. An empty value counts as an empty mapping. */
export function mapping<Shape extends Record<string, z.ZodType>>(shape: Shape): Field<z.output<z.ZodObject<Shape>>> {
  const keys = Object.keys(shape);
  const required = keys.filter((key) => !(shape[key] instanceof z.ZodOptional || shape[key] instanceof z.ZodPrefault));
  const object = z.strictObject(shape);
  const checked = z.unknown().transform((input, context) => {
    const given = input ?? {};
    const refuse = (path: PropertyKey[], message: string): void => context.addIssue({ code: 'custom', path, message });
    if (!isRecord(given)) {
      refuse([], `${shown(given)} will not do: write a mapping, with keys such as ${alternatives(keys.slice(0, 3))}`);
      return z.NEVER;
    }
    const unknown = Object.keys(given).filter((key) => !keys.includes(key));
    const missing = required.filter((key) => given[key] === undefined);
    for (const key of unknown.slice(0, 100)) refuse([key], unknownName('key', key, keys));
    // A missing key beside an unknown one is most likely the same typing mistake.
    if (unknown.length === 0) for (const key of missing) refuse([key], `this key is missing: add "${key}:"`);
    const result = object.safeParse(given);
    for (const { code, path, message } of result.error?.issues ?? []) {
      if (code !== 'unrecognized_keys' && !missing.includes(path[0] as string)) refuse(path, message);
    }
    return result.data as z.output<z.ZodObject<Shape>>;
  });
  FORMS.set(checked, required.length > 0 ? [object] : [object, z.null()]);
  return checked;
}

/** Names go into dotted paths, so they hold no dots. */
export const NAME = /^\p{L}[\p{L}\p{M}\p{N}_-]{0,62}$/u;

/** A mapping from names of the user's choice. */
export function named<Value>(noun: string, value: Field<Value>, most: number): Field<Record<string, Value>> {
  const record = z.record(z.string().regex(NAME), value, {
    error: ({ code, input }) =>
      code === 'invalid_key'
        ? `a ${noun}'s name starts with a letter and has up to 63 letters, digits, "-" and "_": rename it`
        : `${shown(input)} will not do: write a mapping from each ${noun}'s name to its settings`,
  });
  return either([z.record(z.string(), value), z.null()], (input) => {
    if (isRecord(input) && Object.keys(input).length > most)
      throw new BadValue(`this is over the limit of ${most} ${noun}s`);
    return [record, input ?? {}];
  });
}

export function list<Value>(value: Field<Value>, example: string, most: number): Field<Value[]> {
  const array = z.array(value);
  return either([array, z.null()], (input) => {
    if (!Array.isArray(input ?? []))
      throw new BadValue(`${shown(input)} will not do: write a list, such as ${example}`);
    if (Array.isArray(input) && input.length > most) throw new BadValue(`this list is over the limit of ${most} items`);
    return [array, input ?? []];
  });
}

import * as z from 'zod';
import { isRecord } from '../engine/json.js';
import type { Load, Option, Options, OptionValues } from '../engine/options.js';
import { alternatives, BadValue, formatQuantity } from '../engine/units.js';
import { commandLine, variables } from './command-fields.js';
import { boolean, choice, either, type Field, mapping, number, quantity, text } from './fields.js';

const loadPercent = quantity('percent', { max: '100%' }).transform((percent) => ({ percent }));
const loadCycle = mapping({
  busy: quantity('time', { min: '1us', max: '1d' }),
  idle: quantity('time', { max: '1d' }),
}).transform(({ busy, idle }) => ({ busyNs: busy, idleNs: idle }));

export const load: Field<Load> = either<Load>([loadPercent, loadCycle], (input) => [
  isRecord(input) ? loadCycle : loadPercent,
  input,
]);

function bareField(name: string, option: Option): z.ZodType {
  switch (option.kind) {
    case 'integer':
    case 'number':
      return number(option.kind, option);
    case 'boolean':
      return boolean;
    case 'choice':
      return choice(name, option.choices);
    case 'text':
    case 'endpoint':
      return text;
    case 'load':
      return load;
    case 'command':
      return commandLine;
    case 'variables':
      return variables;
    default:
      return quantity(option.kind, option);
  }
}

export function optionField(name: string, option: Option): z.ZodType {
  const bare = bareField(name, option);
  const field = option.default !== undefined ? bare.prefault(option.default) : option.optional ? bare.optional() : bare;
  return option.description ? field.describe(option.description) : field;
}

/** An option's value as a scenario would write it. */
export function writeOption(option: Option, value: unknown): unknown {
  switch (option.kind) {
    case 'time':
    case 'size':
    case 'rate':
    case 'frequency':
    case 'percent':
      return formatQuantity(option.kind, value as number);
    case 'load': {
      const given = value as Load;
      if ('percent' in given) return formatQuantity('percent', given.percent);
      return { busy: formatQuantity('time', given.busyNs), idle: formatQuantity('time', given.idleNs) };
    }
    default:
      return value;
  }
}

export function writeOptions(specs: Options, values: OptionValues): Record<string, unknown> {
  const given = Object.entries(specs).filter(([name]) => values[name] !== undefined);
  return Object.fromEntries(given.map(([name, option]) => [name, writeOption(option, values[name])]));
}

interface Kind<Spec> {
  readonly type: string;
  readonly description?: string;
  readonly options?: Readonly<Record<string, Spec>>;
}

export interface Typed {
  readonly type: string;
  readonly options: OptionValues;
}

/**
 * A mapping whose `type` picks one of `kinds` and so decides its other keys. With a `fallback` type, the key may
 * be left out, and a type's name alone stands for the mapping.
 */
export function typed<Spec = Option>(
  noun: string,
  kinds: readonly Kind<Spec>[],
  common: Readonly<Record<string, Spec>>,
  fallback?: string,
  fieldOf = optionField as (name: string, option: Spec) => z.ZodType,
): Field<Typed> {
  const type = choice(
    noun,
    kinds.map((kind) => kind.type),
  );
  const build = (kind: Kind<Spec>): Field<Typed> => {
    const options = Object.entries({ ...kind.options, ...common }).map(([name, option]) => [
      name,
      fieldOf(name, option),
    ]);
    const own = choice(noun, [kind.type]).describe(kind.description ?? kind.type);
    const form = mapping({
      type: kind.type === fallback ? own.prefault(fallback) : own,
      ...Object.fromEntries(options),
    });
    return form.transform(({ type: _, ...values }): Typed => ({ type: kind.type, options: values as OptionValues }));
  };
  // A scenario names few of the kinds, so each form is built when it is first needed.
  const forms = new Map<string, Field<Typed>>();
  const formOf = (name: string): Field<Typed> => {
    const form = forms.get(name) ?? build(kinds.find((kind) => kind.type === name) as Kind<Spec>);
    forms.set(name, form);
    return form;
  };
  const everyForm = (): z.ZodType[] => [...(fallback ? [type] : []), ...kinds.map((kind) => formOf(kind.type))];
  return either<Typed>(everyForm, (input) => {
    if (!isRecord(input) && fallback && input !== null) {
      const found = type.safeParse(input);
      if (!found.success) throw new BadValue(found.error.issues[0]?.message);
      return [formOf(found.data), { type: found.data }];
    }
    const given = isRecord(input) ? (input.type ?? fallback) : fallback;
    if (given === undefined) {
      throw new BadValue(`a ${noun} is a mapping with a "type:" of ${alternatives(kinds.map((kind) => kind.type))}`);
    }
    const found = type.safeParse(given).data;
    return [found === undefined ? z.looseObject({ type }).pipe(z.never()) : formOf(found), input];
  });
}

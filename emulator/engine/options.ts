import type { MeasureName } from './units.js';

interface Described {
  /** Shown by editors, through the JSON Schema. */
  readonly description?: string;
  /** Without this or a default, a scenario must give the option. */
  readonly optional?: boolean;
}

/**
 * One option of a scheduler or a workload. Defaults and bounds are written as in a scenario (`'30ms'`).
 * The code receives nanoseconds, bytes, bits per second, hertz or percent.
 */
export type Option = Described &
  (
    | { readonly kind: MeasureName; readonly default?: string; readonly min?: string; readonly max?: string }
    | { readonly kind: 'integer' | 'number'; readonly default?: number; readonly min?: number; readonly max?: number }
    | { readonly kind: 'boolean'; readonly default?: boolean }
    | { readonly kind: 'choice'; readonly choices: readonly string[]; readonly default?: string }
    | { readonly kind: 'text'; readonly default?: string }
    /** The name of a VM or a bare host. */
    | { readonly kind: 'endpoint'; readonly default?: undefined }
    /** A percentage, or `{ busy, idle }`. */
    | { readonly kind: 'load'; readonly default?: string }
    /** A program and its arguments; the variables of its environment. */
    | { readonly kind: 'command' | 'variables'; readonly default?: undefined }
  );

export type Options = Readonly<Record<string, Option>>;

/** Always runnable at 100, lookbusy below that, or a fixed cycle. */
export type Load = { readonly percent: number } | { readonly busyNs: number; readonly idleNs: number };

type ValueOf<Spec extends Option> = Spec extends { kind: 'choice'; choices: readonly (infer Choice)[] }
  ? Choice
  : Spec extends { kind: 'boolean' }
    ? boolean
    : Spec extends { kind: 'text' | 'endpoint' }
      ? string
      : Spec extends { kind: 'load' }
        ? Load
        : Spec extends { kind: 'command' }
          ? readonly string[]
          : Spec extends { kind: 'variables' }
            ? Readonly<Record<string, string>>
            : number;

/** The values that a scenario gave for `Specs`. */
export type OptionValues<Specs extends Options = Options> = {
  readonly [Key in keyof Specs]: ValueOf<Specs[Key]> | (Specs[Key] extends { optional: true } ? undefined : never);
};

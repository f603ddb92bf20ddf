import { RandomStream } from '../engine/random.js';
import { unknownName } from '../engine/suggest.js';
import { BadValue, formatQuantity } from '../engine/units.js';
import { needsContainers } from '../faults/containers.js';
import type { FaultOptionValues } from '../faults/fault.js';
import type { Registry } from '../host/registry.js';
import type { FaultChecker } from './fault-checker.js';
import { faultField, type RANDOM } from './fault-schema.js';
import { LIMITS } from './limits.js';
import type { Typed } from './option-fields.js';

type Pick = <Choice>(...choices: Choice[]) => Choice;
type Recipe = (target: string, pick: Pick, lengthNs: number) => Record<string, unknown>;

const oneWayOrBoth: Recipe = (target, pick) => ({ [pick('from', 'to', 'target')]: target });
const itself: Recipe = (target) => ({ target });
const asHost: Recipe = (host) => ({ host });

/** How each kind of fault is drawn for a target. */
const RECIPES: Readonly<Record<string, Recipe>> = {
  netem: (target, pick, lengthNs) => ({
    ...oneWayOrBoth(target, pick, lengthNs),
    netem: pick(
      `delay ${pick(1, 10, 50, 200)}ms`,
      `delay ${pick(5, 20)}ms 4ms`,
      `loss ${pick(0.1, 1, 5, 20)}%`,
      `${pick('duplicate', 'corrupt')} ${pick(1, 10)}%`,
      'delay 5ms reorder 25%',
    ),
  }),
  partition: oneWayOrBoth,
  flap: (target, pick, lengthNs) => {
    const spell = (): string => formatQuantity('time', Math.max(100_000, Math.round(lengthNs / pick(4, 8, 16))));
    return { ...oneWayOrBoth(target, pick, lengthNs), down: spell(), up: spell() };
  },
  rate: (target, pick, lengthNs) => ({ ...oneWayOrBoth(target, pick, lengthNs), rate: `${pick(1, 10, 100)}mbit` }),
  pause: itself,
  crash: itself,
  restart: itself,
  neighbour: (host, pick) => ({ host, count: pick(1, 2, 4), load: pick('100%', '60%') }),
  scheduler: (host, pick) => ({ host, scheduler: pick('credit', 'vslicer', 'vturbo', 'credit2') }),
  tune: (vm, pick) => ({
    vm,
    ...pick<object>(
      { weight: pick(64, 128, 512, 1024) },
      { latencySensitive: pick(true, false) },
      { ackOffload: pick('none', 'backlog', 'vsnoop') },
      { sendOffload: pick('none', 'vflood') },
    ),
  }),
  'slow-disk': (host, pick) => ({ host, ...pick<object>({ rate: `${pick(1, 10)}mbps` }, { latency: '20ms' }) }),
  'corrupt-block': (datanode) => ({ datanode }),
  'vread-crash': asHost,
  'container-kill': asHost,
  'container-restart': asHost,
  'container-pause': asHost,
  'container-disconnect': asHost,
  'broker-outage': () => ({}),
};

export interface Drawn extends Typed {
  readonly offsetNs: number;
  readonly lengthNs: number;
}

/**
 * Draws the faults of a random schedule that lasts `spanNs`. They arrive as a Poisson process, and one that would be too
 * many at once is left out. All are over by its end. Throws a BadValue.
 */
export function drawFaults(
  options: FaultOptionValues<typeof RANDOM.options>,
  { name, seed, spanNs }: { readonly name: string; readonly seed: number; readonly spanNs: number },
  checker: FaultChecker,
  registry: Registry,
): Drawn[] {
  const { every, lasting, atOnce, targets = [...checker.homes.keys()] } = options;
  if (spanNs / every > 0.8 * LIMITS.faults) {
    throw new BadValue(
      `this would draw more than a run's ${LIMITS.faults} faults: raise "every", or give a shorter "for"`,
    );
  }
  const stream = new RandomStream(options.seed ?? seed, options.seed === undefined ? `faults ${name}` : 'faults');
  const pick: Pick = (...choices) => choices[Math.floor(stream.fraction() * choices.length)] as never;
  const make = (type: string, target: string, choose: Pick, lengthNs: number): Typed | undefined => {
    const fault = faultField(registry).safeParse({ type, ...RECIPES[type]?.(target, choose, lengthNs) }).data;
    return fault && checker.mistakesIn(fault).length === 0 ? fault : undefined;
  };

  const stranger = targets.find((target) => !checker.fits(target, 'target'));
  if (stranger !== undefined) throw new BadValue(checker.whyNot(stranger, 'target'));
  const known = Object.keys(RECIPES);
  const kinds = (options.kinds ?? known.filter((type) => !needsContainers({ type, options: {} }))).flatMap((type) => {
    if (!known.includes(type)) throw new BadValue(unknownName('kind of random fault', type, known));
    const fitting = targets.filter((target) => make(type, target, (...choices) => choices[0] as never, lasting));
    if (fitting.length > 0) return { type, fitting };
    if (options.kinds) throw new BadValue(`${type} fits none of the targets in this run: remove it from "kinds"`);
    return [];
  });

  const drawn: Drawn[] = [];
  // Times that people can read, in steps too fine to matter.
  const stepNs = 10 ** Math.min(6, Math.floor(Math.log10(Math.min(every, lasting) / 100)));
  const rounded = (timeNs: number): number => stepNs * Math.max(1, Math.round(timeNs / stepNs));
  const gapNs = (): number => rounded(-every * Math.log(1 - stream.fraction()));
  for (let offsetNs = gapNs(); offsetNs < spanNs; offsetNs += gapNs()) {
    const lengthNs = Math.min(spanNs - offsetNs, rounded(lasting * (0.5 + stream.fraction())));
    const { type, fitting } = pick(...kinds);
    const fault = make(type, fitting[Math.floor(stream.fraction() * fitting.length)] as string, pick, lengthNs);
    const active = drawn.filter((other) => other.offsetNs + other.lengthNs > offsetNs).length;
    if (fault && active < atOnce) drawn.push({ ...fault, offsetNs, lengthNs });
  }
  return drawn;
}

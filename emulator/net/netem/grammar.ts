import { unknownName } from '../../engine/suggest.js';
import { BadValue, formatQuantity, shown } from '../../engine/units.js';
import {
  type Chance,
  DEFAULT_LIMIT,
  DISTRIBUTIONS,
  type DistributionName,
  type LossModel,
  type NetemSettings,
  type Slot,
} from './settings.js';
import { Words } from './words.js';

/** The kernel keeps jitter in 31 bits of nanoseconds. */
const MAX_JITTER_NS = 2 ** 31 - 1;

type Reader = (words: Words, settings: NetemSettings, deviceBitsPerSecond: number) => Partial<NetemSettings>;

const readDelay: Reader = (words) => ({
  delayNs: words.timeNs('delay'),
  jitterNs: words.atNumber ? Math.min(words.timeNs('delay jitter'), MAX_JITTER_NS) : 0,
  delayCorrelationPercent: words.percentOr('delay correlation', 0),
});

const readLoss: Reader = (words, settings) => {
  if (settings.loss) throw new BadValue('loss is given twice: keep one loss model');
  return { loss: readLossModel(words) };
};

/** In tc's order, which decides what an abbreviation stands for. */
const OPTIONS: Readonly<Record<string, Reader>> = {
  limit: (words) => ({ limit: words.size('limit') }),
  latency: readDelay,
  delay: readDelay,
  loss: readLoss,
  drop: readLoss,
  ecn: () => ({ ecn: true }),
  reorder: (words) => ({ reorder: readChance(words, 'reorder') }),
  corrupt: (words) => ({ corrupt: readChance(words, 'corrupt') }),
  gap: (words) => ({ gap: words.integer('gap', 0) }),
  duplicate: (words) => ({ duplicate: readChance(words, 'duplicate') }),
  distribution: (words) => ({ distribution: readDistribution(words) }),
  rate: (words, _, deviceBitsPerSecond) => ({
    rate: {
      bitsPerSecond: words.bitsPerSecond('rate', deviceBitsPerSecond),
      packetOverheadBytes: words.atNumber ? words.integer('rate overhead', -65535, 65535) : 0,
      cellBytes: words.atNumber ? words.integer('rate cell size', 0, 65535) : 0,
      cellOverheadBytes: words.atNumber ? words.integer('rate cell overhead', -65535, 65535) : 0,
    },
  }),
  slot: (words) => ({ slot: readSlot(words) }),
  seed: (words) => {
    const word = words.word('seed', '42');
    if (/^\d{1,20}$/.test(word) && BigInt(word) < 2n ** 64n) return { seed: BigInt(word).toString() };
    throw new BadValue(`seed: ${shown(word)} is not a decimal number of up to 64 bits`);
  },
};

/** Parses what follows `tc qdisc add ... netem`. `rate N%` is a share of `deviceBitsPerSecond`. */
export function parseNetem(text: string, deviceBitsPerSecond: number, limit = DEFAULT_LIMIT): NetemSettings {
  const words = new Words(text);
  const settings: NetemSettings = { limit, delayNs: 0, jitterNs: 0, delayCorrelationPercent: 0 };
  while (!words.done) {
    const stray = words.atNumber;
    const word = words.word('netem', 'delay 30ms');
    if (stray) throw new BadValue(`${shown(word)} belongs to no option: put one before it, as in "delay 30ms"`);
    const option = Object.entries(OPTIONS).find(([keyword]) => keyword.startsWith(word.toLowerCase()));
    if (!option) throw new BadValue(unknownName('netem option', word, Object.keys(OPTIONS)));
    Object.assign(settings, option[1](words, settings, deviceBitsPerSecond));
  }
  checkCombination(settings);
  return settings;
}

/** tc's own limit of 1000 frames would turn a fault's delay into loss at any high rate. */
export function parseFaultNetem(text: string, deviceBitsPerSecond: number): NetemSettings {
  return parseNetem(text, deviceBitsPerSecond, 1_000_000);
}

function checkCombination({ delayNs, jitterNs, distribution, ecn, gap, loss, reorder }: NetemSettings): void {
  if (reorder?.percent && delayNs === 0) throw new BadValue('reorder needs a delay: add one such as "delay 10ms"');
  if (gap && !reorder?.percent) throw new BadValue('gap needs reorder: add a chance such as "reorder 25%"');
  if (ecn && !loss) throw new BadValue('ecn needs a loss model: add one such as "loss 1%"');
  if (distribution && (delayNs === 0 || jitterNs === 0)) {
    throw new BadValue('distribution needs a delay and a jitter, as in "delay 30ms 5ms"');
  }
}

function readChance(words: Words, what: string): Chance {
  return { percent: words.percent(what), correlationPercent: words.percentOr(`${what} correlation`, 0) };
}

function readLossModel(words: Words): LossModel {
  if (words.accept('state')) {
    const p13 = words.percent('loss state');
    const next = (fallback: number): number => words.percentOr('loss state', fallback);
    return { model: 'state', percents: [p13, next(100 - p13), next(0), next(100), next(0)] };
  }
  if (words.accept('gemodel')) {
    const p = words.percent('loss gemodel');
    const next = (fallback: number): number => words.percentOr('loss gemodel', fallback);
    return { model: 'gemodel', percents: [p, next(100 - p), next(100), next(0)] };
  }
  words.accept('random');
  return { model: 'random', ...readChance(words, 'loss') };
}

function readDistribution(words: Words): DistributionName {
  const word = words.word('distribution', 'normal');
  const name = DISTRIBUTIONS.find((each) => each === word.toLowerCase());
  if (name) return name;
  if (word.toLowerCase() === 'uniform')
    throw new BadValue('jitter is uniform by default: remove "distribution uniform"');
  throw new BadValue(unknownName('distribution', word, DISTRIBUTIONS));
}

function readSlot(words: Words): Slot {
  let spacing: Slot['spacing'];
  if (words.accept('distribution')) {
    const distribution = readDistribution(words);
    spacing = { distribution, meanNs: words.timeNs('slot'), jitterNs: words.timeNs('slot jitter') };
    if (spacing.jitterNs === 0) throw new BadValue('slot jitter must be above 0');
  } else {
    const minNs = words.timeNs('slot');
    spacing = { minNs, maxNs: words.atNumber ? words.timeNs('slot') : minNs };
    if (spacing.maxNs < minNs) throw new BadValue('slot takes the shorter time first');
  }
  const packets = words.accept('packets') ? words.integer('slot packets', 0) : 0;
  return { spacing, packets, bytes: words.accept('bytes') ? words.size('slot bytes') : 0 };
}

/** Writes settings back as a command that `parseNetem` and tc both read. */
export function formatNetem(settings: NetemSettings): string {
  const { delayNs, jitterNs, delayCorrelationPercent, loss, rate, slot } = settings;
  const time = (timeNs: number): string => formatQuantity('time', timeNs);
  const chance = ({ percent, correlationPercent }: Chance): string =>
    correlationPercent ? `${percent}% ${correlationPercent}%` : `${percent}%`;
  const words = ['delay', time(delayNs)];
  if (jitterNs || delayCorrelationPercent) words.push(time(jitterNs));
  if (delayCorrelationPercent) words.push(`${delayCorrelationPercent}%`);
  if (settings.distribution) words.push('distribution', settings.distribution);
  if (loss?.model === 'random') words.push('loss', chance(loss));
  else if (loss) words.push('loss', loss.model, ...loss.percents.map((percent) => `${percent}%`));
  if (settings.ecn) words.push('ecn');
  for (const name of ['duplicate', 'corrupt', 'reorder'] as const) {
    if (settings[name]) words.push(name, chance(settings[name]));
  }
  if (settings.gap) words.push(`gap ${settings.gap}`);
  if (rate) {
    const overheads = [rate.packetOverheadBytes, rate.cellBytes, rate.cellOverheadBytes];
    words.push(
      'rate',
      formatQuantity('rate', rate.bitsPerSecond),
      ...(overheads.some(Boolean) ? overheads.map(String) : []),
    );
  }
  if (slot) {
    const { spacing } = slot;
    if ('minNs' in spacing) words.push('slot', time(spacing.minNs), time(spacing.maxNs));
    else words.push('slot distribution', spacing.distribution, time(spacing.meanNs), time(spacing.jitterNs));
    if (slot.packets) words.push(`packets ${slot.packets}`);
    if (slot.bytes) words.push(`bytes ${slot.bytes}`);
  }
  if (settings.seed) words.push('seed', settings.seed);
  return [...words, `limit ${settings.limit}`].join(' ');
}

import type { Command } from 'commander';
import type { Option } from '../../emulator/engine/options.js';
import { BUILT_IN_FAULTS } from '../../emulator/faults/index.js';
import { RANDOM } from '../../emulator/scenario/fault-schema.js';
import { Source } from '../../emulator/scenario/source.js';
import type { LiveEntry } from '../chaos/live-run.js';
import type { ControllerClient } from '../controller/client.js';
import type { RunSummary } from '../store/store.js';
import { BadRequest, Failure } from '../system/failure.js';
import { secret } from './service-flags.js';
import { inColumns, print, printable, tell } from './terminal.js';

const EXAMPLES = `
Examples:
  hyperbed chaos add netem from=client to=xen netem='delay 50ms' for=10s
  hyperbed chaos add partition between=client,xen name=split
  hyperbed chaos add scheduler host=xen scheduler=vslicer
  hyperbed chaos add random kinds=netem,pause every=3s for=1m
  hyperbed chaos clear split
  hyperbed chaos export > accident.yaml`;

const KINDS = [...BUILT_IN_FAULTS, RANDOM];
/** The keys whose values are lists of names, and those that are text whatever it looks like. */
const LISTS = ['from', 'to', 'between', 'target', 'targets', 'kinds'];
const TEXTS = ['netem', 'path', 'name'];

interface ChaosFlags {
  readonly cluster: string;
  readonly run?: string;
  readonly json?: boolean;
  readonly variant?: string;
}

export function addChaosCommand(program: Command): void {
  const chaos = program
    .command('chaos')
    .description("add, list and clear the faults of a controller's run")
    .addHelpText('after', EXAMPLES);
  const command = (usage: string, description: string): Command =>
    chaos
      .command(usage)
      .description(description)
      .option('--cluster <url>', 'the controller', 'http://127.0.0.1:8080')
      .option('--run <id>', 'the run (default: the one that is running)');
  const listing = (usage: string, description: string): Command =>
    command(usage, description).option('--json', 'print the faults as JSON');

  listing('add <type> [key=value...]', 'add a fault; --key value works too')
    .allowUnknownOption()
    .addHelpText('after', `\nTypes, and their keys beside name, at and for:\n${kindsText()}\n${EXAMPLES}`)
    .action(async (type: string, words: string[], flags: ChaosFlags) => {
      const fault = { ...keysOf(words), type };
      const { client, path } = await reach(flags, true);
      show(await client.request('POST', `${path}/faults`, fault), flags, 'It drew no fault.');
    });
  listing('list', 'list the faults').action(async (flags: ChaosFlags) => {
    const { client, path } = await reach(flags, false);
    show(await client.request('GET', `${path}/faults`), flags, 'This run has no fault.');
  });
  listing('clear [name]', 'end one fault, or all').action(async (name: string | undefined, flags: ChaosFlags) => {
    if (name !== undefined && !/^\p{L}/u.test(name)) throw new BadRequest(`"${name}" is no fault's name: list them`);
    const { client, path } = await reach(flags, true);
    const which = name === undefined ? '' : `/${encodeURIComponent(name)}`;
    show(await client.request('DELETE', `${path}/faults${which}`), flags, 'There was nothing to clear.');
  });
  command('export', 'print a scenario that replays the run, with its live faults')
    .option('--variant <name>', 'default: the last that had a live fault')
    .action(async (flags: ChaosFlags) => {
      const { client, path } = await reach(flags, false);
      const query = flags.variant === undefined ? '' : `?variant=${encodeURIComponent(flags.variant)}`;
      print((await client.text('GET', `${path}/replay${query}`)).trimEnd());
    });
}

function kindsText(): string {
  return KINDS.map(({ type, description, options }) => {
    const keys = Object.entries(options as Record<string, Option>).map(([key, { optional, default: usual }]) =>
      optional || usual !== undefined ? `[${key}]` : key,
    );
    return `  ${type.padEnd(22)}${description}${keys.length > 0 ? `\n${' '.repeat(24)}${keys.join(' ')}` : ''}`;
  }).join('\n');
}

/** Reads `key=value`, `--key=value` and `--key value`. A value is YAML, and `a,b` is a list of names. */
function keysOf(words: readonly string[]): Record<string, unknown> {
  const keys = new Map<string, unknown>();
  for (let index = 0; index < words.length; index++) {
    const word = words[index] as string;
    const [, flag, key = '', given] = /^(--)?(\w+)(?:=(.*))?$/s.exec(word) ?? [];
    const text = given ?? (flag && words[++index]);
    if (text === undefined || key === 'type')
      throw new BadRequest(`"${word}" will not do: write KEY=VALUE, and quote a value with spaces: netem='delay 50ms'`);
    if (keys.has(key)) throw new BadRequest(`${key} is given twice: keep one`);
    const yaml = LISTS.includes(key) && text.includes(',') && !text.startsWith('[') ? `[${text}]` : text;
    keys.set(key, TEXTS.includes(key) ? text : new Source('fault', yaml, [key]).value);
  }
  return Object.fromEntries(keys);
}

/** Finds the run. Unless it must be `running`, the latest will do when none is. */
async function reach(
  { cluster, run }: ChaosFlags,
  running: boolean,
): Promise<{ client: ControllerClient; path: string }> {
  const { ControllerClient } = await import('../controller/client.js');
  const client = new ControllerClient(cluster, secret('HYPERBED_TOKEN'));
  if (run !== undefined) return { client, path: `/api/runs/${encodeURIComponent(run)}` };
  const runs = await client.request<RunSummary[]>('GET', '/api/runs?limit=200');
  const live = runs.filter(({ state }) => state === 'running');
  if (live.length > 1) {
    const choices = live.map(({ id, scenario }) => `--run ${id} (${scenario})`);
    throw new BadRequest(`${live.length} runs are under way: add one of ${choices.join(', ')}`);
  }
  const found = live[0] ?? (running ? undefined : runs.find(({ state }) => state !== 'queued'));
  if (found) return { client, path: `/api/runs/${found.id}` };
  throw new Failure(
    `nothing is running at ${cluster}. Start a run that lasts, as with ` +
      '"hyperbed serve ping --variant credit --set clock=real --set duration=forever".',
  );
}

function show(entries: readonly LiveEntry[], { json }: ChaosFlags, none: string): void {
  if (json) print(JSON.stringify(entries, null, 2));
  else if (entries.length === 0) tell(none);
  else {
    const rows = entries.map(({ name, state, description, fault }) => [
      name,
      state,
      `at ${fault.at}${fault.for === undefined ? '' : ` for ${fault.for}`}`,
      description,
    ]);
    print(printable(inColumns(rows).join('\n')));
  }
}

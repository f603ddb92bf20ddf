import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { Result } from '../../emulator/run/result.js';
import { prepareCaptures } from '../pcap/capture-folder.js';
import { execute, type Observer } from '../runner/execute.js';
import { embedded, type Placement } from '../runner/placement.js';
import { compiledOf, type Scenario } from '../runner/scenario.js';
import type { Submission } from '../store/store.js';
import { BadRequest } from '../system/failure.js';
import { comparison } from './comparison.js';
import { EXIT, interruption } from './exit.js';
import type { RunFiles } from './run-files.js';
import { hostsOf, type ScenarioFlags, scenarioOf, submissionOf, withScenarioFlags } from './scenario-flags.js';
import { secret } from './service-flags.js';
import { ProgressBar, print, printable, tell, tellWarnings } from './terminal.js';

const EXAMPLES = `
Examples:
  hyperbed run ping
  hyperbed run ping --set hosts.xen.vms.noisy.count=4 --variant vslicer
  hyperbed run ping --set 'network.netem=delay 10ms 2ms loss 1%' --seed 7
  hyperbed run my.yaml --plugin ./my-scheduler.js --json > result.json
  hyperbed run ack-offload --set duration=500ms --pcap captures
  hyperbed run ping --report ping.html --trace ping-trace.json
  hyperbed run remote-read --images disks
  hyperbed run ping --cluster local --set clock=real --set duration=10s
  hyperbed run ping --cluster http://127.0.0.1:8080

Ctrl-C prints the results so far, marked as partial.
Exit status: 0 done; 1 the run or an expectation failed; 2 bad input; 130 interrupted.`;

interface RunFlags extends ScenarioFlags, RunFiles {
  readonly json?: boolean;
  readonly cluster?: string;
  readonly pcap?: string;
  readonly images?: string;
}

/** Hears why a file could not be written. */
type OnTrouble = (message: string | undefined) => void;

export function addRunCommand(program: Command): void {
  withScenarioFlags(program.command('run'))
    .description('run every variant of a scenario and compare them')
    .option('--json', 'print the whole result as JSON')
    .option('--cluster <where>', `"local" for one process for each host, or a controller's URL`)
    .option('--data <folder>', 'keep the run in this folder, where "serve --data" finds it')
    .option('--report <file.html>', "write the dashboard's views of the run into one file")
    .option('--trace <file.json>', 'write which vCPU ran when, and how long frames waited, for Perfetto')
    .option('--pcap <folder>', "write VARIANT/NAME.pcap there, for each host's wire and each VM's NIC")
    .option(
      '--images <folder>',
      "keep each datanode's disk there as VARIANT/VM.img, and start from those that are there",
    )
    .argument('<file>', "a YAML or JSON file, a shipped scenario's name, or - for standard input")
    .addHelpText('after', EXAMPLES)
    .action(async (file: string, flags: RunFlags) => {
      const submission = await submissionOf(file, flags);
      await checkFiles(flags);
      if (flags.trace !== undefined && resolve(flags.trace) === resolve(file)) {
        throw new BadRequest('--trace would overwrite the scenario: name another file');
      }
      const bar = new ProgressBar();
      const troubles: string[] = [];
      const onTrouble: OnTrouble = (message) => {
        if (message !== undefined) troubles.push(`hyperbed: ${message}`);
      };
      const observe = (): Observer => ({
        signal: interruption(),
        onProgress: ({ variant, fraction }) => bar.draw(variant, fraction),
        onWarning: (message) => {
          bar.clear();
          tell(`warning: ${message}.`);
        },
      });
      const remote = flags.cluster !== undefined && flags.cluster !== 'local';
      const running = remote
        ? runRemotely(submission, flags, observe(), onTrouble)
        : runHere(await scenarioOf(submission, flags), submission, flags, observe(), onTrouble);
      report(await running.finally(() => bar.clear()), flags, troubles);
    });
}

async function runRemotely(
  submission: Submission,
  { cluster = '', plugin, data, pcap, images, report, trace }: RunFlags,
  observer: Observer,
  onTrouble: OnTrouble,
): Promise<Result> {
  const { ControllerClient } = await import('../controller/client.js');
  const client = new ControllerClient(cluster, secret('HYPERBED_TOKEN'));
  if (plugin)
    throw new BadRequest(
      'a controller takes no code from its clients: give --plugin to "serve" and to each "agent", or to "up"',
    );
  if (data) throw new BadRequest('a controller keeps its own runs: leave --data out');
  if (pcap !== undefined) {
    throw new BadRequest(
      "a controller's agents cannot write captures here: use --pcap without --cluster, or with --cluster local",
    );
  }
  if (images !== undefined) {
    throw new BadRequest(
      'a controller\'s agents keep their own images: give --images to each "agent", or use --cluster local',
    );
  }
  if (trace !== undefined) {
    throw new BadRequest(
      'a controller keeps only the last second of a schedule: use --trace without --cluster, or with --cluster local',
    );
  }
  let id = '';
  const result = await client.run(submission, observer, (given) => (id = given));
  if (report !== undefined) {
    const { writeReport } = await import('./run-files.js');
    const failed = (error: Error): string => `--report could not fetch the run: ${error.message}`;
    onTrouble(await client.report(id).then((whole) => writeReport(report, whole), failed));
  }
  return result;
}

async function runHere(
  scenario: Scenario,
  submission: Submission,
  flags: RunFlags,
  observer: Observer,
  onTrouble: OnTrouble,
): Promise<Result> {
  const { pcap, images } = flags;
  if (pcap !== undefined) prepareCaptures(pcap);
  if (images !== undefined && !compiledOf(scenario).plans.some(({ hdfs }) => hdfs?.payload === 'real')) {
    tell('note: --images has no effect, since only HDFS with "payload: real" has images.');
  }
  const placed = async (use: (placement: Placement) => Promise<Result>): Promise<Result> => {
    if (flags.cluster === undefined) return use(embedded({ pcap, images, linux: {} }));
    const { withLocalCluster } = await import('../cluster/local.js');
    return withLocalCluster(
      hostsOf(scenario),
      flags.plugin ?? [],
      // These agents take a run from nobody else, so they may read what their user may.
      Object.entries({ pcap, images, sources: '/' }).flatMap(([flag, folder]) =>
        folder === undefined ? [] : [`--${flag}`, resolve(folder)],
      ),
      use,
    );
  };
  const run = (all: Observer): Promise<Result> => placed((placement) => execute(scenario, placement, all));
  if ([flags.data, flags.report, flags.trace].every((file) => file === undefined)) return run(observer);
  const { recorded } = await import('./run-files.js');
  return recorded(scenario, submission, flags, observer, run, onTrouble);
}

async function checkFiles({ report, trace }: RunFlags): Promise<void> {
  for (const [flag, file, ending] of [
    ['--report', report, /\.html?$/i],
    ['--trace', trace, /\.json$/i],
  ] as const) {
    if (file === undefined) continue;
    if (!ending.test(file)) {
      throw new BadRequest(
        `${flag} takes a file name that ends in ${flag === '--trace' ? '.json' : '.html'}, not "${file}"`,
      );
    }
    (await import('../system/output-file.js')).checkOutputFile(flag, file);
  }
}

function report(result: Result, flags: RunFlags, troubles: readonly string[]): void {
  if (flags.json) print(JSON.stringify(result, null, 2));
  else if (result.runs.length > 0) print(printable(comparison(result)));
  tellWarnings(result.runs);
  const failures = result.runs.flatMap(({ variant, expectations }) =>
    expectations.flatMap(({ check, actual, passed }) =>
      passed ? [] : `${variant}: expected ${check}, got ${actual ?? 'no figure'}`,
    ),
  );
  if (result.error !== undefined) failures.push(`hyperbed: the run failed: ${result.error}`);
  failures.push(...troubles);
  for (const line of failures) tell(line);
  const interrupted = result.partial && result.error === undefined;
  if (interrupted) tell('Interrupted: the results are partial.');
  process.exitCode = interrupted ? EXIT.interrupted : failures.length > 0 ? EXIT.failed : EXIT.done;
}

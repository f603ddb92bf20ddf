import type { Command } from 'commander';
import { BadRequest } from '../system/failure.js';
import { EXIT, interruption } from './exit.js';
import { ProgressBar, print, tell } from './terminal.js';

const EXAMPLES = `
Examples:
  hyperbed reproduce                 all the claims
  hyperbed reproduce S2 T4           two of them
  hyperbed reproduce S --json        chapter 2's
  hyperbed reproduce --report r.html with plots
  hyperbed run thesis/vslicer-ping   one of the experiments, with every figure

Exit status: 0 done, whatever the verdicts; 1 a run failed; 2 bad input; 130 interrupted.`;

const MOST_SEEDS = 100;
const MOST_WORKERS = 256;
const DEFAULT_REPORT = 'reproduce.html';

interface ReproduceFlags {
  readonly json?: boolean;
  readonly list?: boolean;
  readonly report?: string | true;
  readonly seeds: string;
  readonly workers?: string;
}

export function addReproduceCommand(program: Command): void {
  program
    .command('reproduce')
    .description("run the dissertation's experiments, and set the results beside its figures")
    .argument('[id...]', 'claims such as S2, T4 or R7, or a letter for its chapter. Default: all')
    .option('--json', 'print the findings as JSON')
    .option('--list', 'print the claims and their scenarios, and run nothing')
    .option(
      '--report [file.html]',
      `write a page with the dissertation's plots from these runs. Default: ${DEFAULT_REPORT}`,
    )
    .option('--workers <count>', 'how many runs go at once. Default: one for each core')
    .option('--seeds <count>', 'run each experiment with the seeds from 1 to this', '3')
    .addHelpText('after', EXAMPLES)
    .action(reproduceClaims);
}

function wholeNumber(flag: string, text: string, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  throw new BadRequest(`${flag} takes a whole number from 1 to ${most}`);
}

async function reproduceClaims(ids: string[], flags: ReproduceFlags): Promise<void> {
  const seeds = wholeNumber('--seeds', flags.seeds, MOST_SEEDS);
  const workers = flags.workers === undefined ? undefined : wholeNumber('--workers', flags.workers, MOST_WORKERS);
  const { selectClaims } = await import('../reproduce/chapters.js');
  const { scenariosOf } = await import('../reproduce/finding.js');
  const claims = selectClaims(ids);
  if (flags.list) {
    if (flags.report !== undefined)
      throw new BadRequest('--list runs nothing, so there is no report: drop one of the two');
    const listed = claims.map((claim) => ({ id: claim.id, says: claim.says, scenarios: scenariosOf(claim) }));
    const lines = listed.map(({ id, says, scenarios }) => `${id.padEnd(4)} ${says} (${scenarios.join(', ')})`);
    print(flags.json ? JSON.stringify({ claims: listed }, null, 2) : lines.join('\n'));
    return;
  }
  const { reproduce } = await import('../reproduce/reproduce.js');
  const { findingText, HEADING, tally } = await import('../reproduce/wording.js');
  const { checkReportFile, writeReport } = await import('../reproduce/report.js');
  const report = flags.report === true ? DEFAULT_REPORT : flags.report;
  if (report !== undefined) checkReportFile(report);

  const bar = new ProgressBar();
  if (!flags.json) print(HEADING);
  const reproduced = await reproduce(claims, {
    seeds,
    workers,
    signal: interruption(),
    onProgress: (done, total) => bar.draw(`${done} of ${total} runs`, done / total),
    onFinding(finding) {
      bar.clear();
      if (!flags.json) print(findingText(finding));
    },
  });
  bar.clear();
  const findings = reproduced.map(({ finding }) => finding);
  const partial = findings.length < claims.length;
  print(
    flags.json ? JSON.stringify({ ...(partial && { partial }), claims: findings }, null, 2) : `\n${tally(findings)}`,
  );
  if (partial) tell(`Interrupted: ${claims.length - findings.length} of the claims have no verdict.`);
  const failed = findings.filter(({ error }) => error !== undefined);
  for (const { id, error } of failed) tell(`hyperbed: ${id} could not be measured: ${error}`);
  if (report !== undefined && findings.length > 0) {
    writeReport(report, reproduced);
    tell(`The report is in ${report}.`);
  }
  process.exitCode = partial ? EXIT.interrupted : failed.length > 0 ? EXIT.failed : EXIT.done;
}

import type { Command } from 'commander';
import type { Finding } from '../reproduce/finding.js';
import { BadRequest } from '../system/failure.js';
import { EXIT } from './exit.js';
import { ProgressBar, print } from './terminal.js';

const EXAMPLES = `
Examples:
  hyperbed reproduce                 all the claims
  hyperbed reproduce S2 T4           two of them
  hyperbed reproduce S --json        chapter 2's
  hyperbed run thesis/ping           one of the experiments, with every figure

Exit status: 0 done, whatever the verdicts; 1 a run failed; 2 bad input; 130 interrupted.`;

const MOST_SEEDS = 100;

interface ReproduceFlags {
  readonly json?: boolean;
  readonly list?: boolean;
  readonly seeds: string;
}

export function addReproduceCommand(program: Command): void {
  program
    .command('reproduce')
    .description("run the dissertation's experiments, and set the results beside its figures")
    .argument('[id...]', 'claims such as S2, T4 or R7, or a letter for its chapter. Default: all')
    .option('--json', 'print the findings as JSON')
    .option('--list', 'print the claims and their scenarios, and run nothing')
    .option('--seeds <count>', 'run each experiment with the seeds from 1 to this', '3')
    .addHelpText('after', EXAMPLES)
    .action(reproduceClaims);
}

async function reproduceClaims(ids: string[], flags: ReproduceFlags): Promise<void> {
  const seeds = Number(flags.seeds);
  if (!/^\d+$/.test(flags.seeds) || seeds < 1 || seeds > MOST_SEEDS) {
    throw new BadRequest(`--seeds takes a whole number from 1 to ${MOST_SEEDS}`);
  }
  const { selectClaims } = await import('../reproduce/chapters.js');
  const { scenariosOf } = await import('../reproduce/finding.js');
  const claims = selectClaims(ids);
  if (flags.list) {
    for (const claim of claims) print(`${claim.id.padEnd(4)} ${claim.says} (${scenariosOf(claim).join(', ')})`);
    return;
  }
  const { reproduce } = await import('../reproduce/reproduce.js');
  const { runTrial } = await import('../reproduce/trial.js');
  const { findingText, HEADING, tally } = await import('../reproduce/wording.js');
  const bar = new ProgressBar();
  let last: Promise<unknown> = Promise.resolve();
  const pending = reproduce(claims, {
    seeds,
    perform(trial) {
      const result = last.then(() => runTrial(trial));
      last = result.catch(() => {});
      return result;
    },
    onProgress: (done, total) => bar.draw(`${done} of ${total} runs`, done / total),
  });
  if (!flags.json) print(HEADING);
  const findings: Finding[] = [];
  for (const each of pending) {
    const { finding } = await each;
    findings.push(finding);
    bar.clear();
    if (!flags.json) print(findingText(finding));
  }
  print(flags.json ? JSON.stringify({ claims: findings }, null, 2) : `\n${tally(findings)}`);
  process.exitCode = findings.some(({ error }) => error !== undefined) ? EXIT.failed : EXIT.done;
}

import { availableParallelism } from 'node:os';
import { hyperbed } from '../support/cli.js';

function timed(args) {
  const startedMs = performance.now();
  const { status, stdout, stderr } = hyperbed(['reproduce', ...args, '--json'], { timeout: 1_800_000 });
  if (status !== 0) throw new Error(`hyperbed reproduce ${args.join(' ')} failed: ${stderr}`);
  return { seconds: (performance.now() - startedMs) / 1000, claims: JSON.parse(stdout).claims };
}

export default function* reproduce() {
  yield { what: 'baseline, one claim of one short run', figure: `${timed(['S5']).seconds.toFixed(1)} s` };
  const { seconds, claims } = timed(['--workers', '2']);
  const ids = (verdict) => claims.filter((claim) => claim.verdict === verdict).map(({ id }) => id);
  yield {
    what: `all ${claims.length} claims with 3 seeds, on 2 workers and ${availableParallelism()} cores`,
    figure: `${seconds.toFixed(0)} s`,
    target: '300 s',
    met: seconds < 300,
  };
  yield {
    what: 'claims that match',
    figure: `${ids('match').length}; only the direction: ${ids('direction').join(' ') || 'none'}`,
    target: '36',
    met: ids('match').length >= 36,
  };
  yield {
    what: 'claims that miss',
    figure: ids('miss').join(' ') || 'none',
    target: 'none',
    met: ids('miss').length === 0,
  };
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parse } from 'yaml';
import { selectClaims } from '#services/reproduce/chapters';
import { runsOf } from '#services/reproduce/experiments';
import { scenariosOf } from '#services/reproduce/finding';
import { reproduce } from '#services/reproduce/reproduce';
import { shippedPath, thesisNames } from '#services/runner/scenario-file';
import { eventually, hyperbed, MAIN, saved, scratch, started } from '../../support/cli.js';

const QUICK = ['S2', 'S5', 'S11', 'T3', 'R1'];

test('a quick subset matches the dissertation, and the report draws its plots', () => {
  const report = join(scratch(), 'report.html');
  const { status, stdout, stderr } = hyperbed(['reproduce', ...QUICK, '--seeds', '2', '--json', '--report', report]);
  assert.is(status, 0, stderr);
  const { claims } = JSON.parse(stdout);
  assert.equal(
    claims.map(({ id, verdict }) => [id, verdict]),
    QUICK.map((id) => [id, 'match']),
  );
  const [{ thesis, measured, figures }] = claims;
  assert.equal(thesis, { 'mean RTT, credit': 35, 'mean RTT, vSlicer': 10, 'mean RTT, lower by': 71 });
  assert.equal(Object.keys(measured), Object.keys(thesis));
  assert.ok(figures.every(({ min, measured, max }) => min < measured && measured < max));
  assert.match(readFileSync(report, 'utf8'), /<svg.*Figure 2\.3.*Fitted constants/s);
});

test("all 45 claims are there, each experiment serves one, and its hosts have their chapter's hardware", () => {
  const claims = selectClaims([]);
  const numbered = ([letter, count]) => Array.from({ length: count }, (_, index) => `${letter}${index + 1}`);
  assert.equal(
    claims.map(({ id }) => id),
    Object.entries({ S: 17, T: 15, R: 13 }).flatMap(numbered),
  );
  assert.equal([...new Set(claims.flatMap(scenariosOf))].sort(), thesisNames());
  const profiles = { S: 'vslicer-testbed', T: 'vturbo-testbed', R: 'vread-testbed' };
  for (const claim of claims) {
    for (const name of scenariosOf(claim)) {
      const text = readFileSync(shippedPath(name), 'utf8');
      const { hosts, variants = { default: {} } } = parse(text, { merge: true });
      for (const host of Object.values(hosts)) assert.is(host.hardware, profiles[claim.id[0]], name);
      for (const run of runsOf(claim).filter((each) => `thesis/${each}`.startsWith(`${name}/`))) {
        assert.ok(Object.hasOwn(variants, run.split('/')[1]), run);
      }
    }
  }
});

test('"no gain" has one reading in both chapters', () => {
  const bounds = selectClaims(['S7', 'T6']).flatMap(({ figures }) => Object.values(figures));
  assert.equal(bounds, Array(4).fill({ atLeast: -10, atMost: 10, unit: '%' }));
});

test('a wrong result is a miss, and a failed run costs only its own claim', async () => {
  const [S5] = selectClaims(['s5']);
  const [shortest, longest] = Object.keys(S5.figures);
  const underCredit = {
    ...S5,
    runs: ['vslicer-waits/credit'],
    measure(runs) {
      const wait = (which) => runs.figure('vslicer-waits/credit', `workloads.probe.waitMs.${which}`);
      return { [shortest]: wait('min'), [longest]: wait('max') };
    },
  };
  const broken = { ...S5, runs: ['vslicer-waits/absent'] };
  const findings = (await reproduce([broken, underCredit, S5], { seeds: 1, workers: 1 })).map(({ finding }) => finding);
  assert.equal(
    findings.map(({ verdict }) => verdict),
    ['miss', 'miss', 'match'],
  );
  assert.match(findings[0].error, /vslicer-waits\/absent, seed 1: .*unknown variant/);
  assert.equal([findings[0].measured[longest], findings[1].error], [null, undefined]);
});

test('bad input is refused before anything runs', () => {
  for (const [args, message] of [
    [['S1', 'S18'], /unknown claim "S18": use S1 to S17/],
    [['--seeds', '0'], /--seeds takes a whole number/],
    [['--list', '--report'], /--list runs nothing/],
    [['--report', 'S2'], /ends in \.html/],
    [['--report', join(scratch(), 'absent', 'r.html')], /cannot write/],
  ]) {
    const { status, stdout, stderr } = hyperbed(['reproduce', ...args]);
    assert.equal([status, stdout], [2, '']);
    assert.match(stderr, message);
  }
});

test('Ctrl-C keeps the verdicts so far', async () => {
  const running = started(process.execPath, [MAIN, 'reproduce', 'S5', 'S12', '--seeds', '50', '--workers', '1']);
  await eventually('the first verdict', () => running.stdout.includes('MATCH'));
  running.child.kill('SIGINT');
  assert.is(await running.ended, 130);
  assert.match(running.stdout, /shortest wait +5 ms +5 ms .* 0% +match.*Of 1 claim: 1 match/s);
  assert.match(running.stderr, /1 of the claims have no verdict/);
});

test('an experiment runs by its name, and as a copy', () => {
  const figures = (file) => JSON.parse(hyperbed(['run', file, '--json']).stdout).runs;
  const copy = saved('mine.yaml', hyperbed(['check', 'thesis/vslicer-waits', '--variant', 'vslicer']).stdout);
  assert.equal(figures(copy)[0], figures('thesis/vslicer-waits')[1]);
});

test.run();

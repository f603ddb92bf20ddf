import { type Chapter, claim, percentLess } from '../claim.js';
import { FIGURES } from './figures.js';

const S2 = claim(FIGURES.S2, {
  runs: ['ping/credit-4', 'ping/vslicer-4'],
  measure(runs) {
    const credit = runs.figure('ping/credit-4', 'workloads.probe.rttMs.mean');
    const vslicer = runs.figure('ping/vslicer-4', 'workloads.probe.rttMs.mean');
    return { 'mean RTT, credit': credit, 'mean RTT, vSlicer': vslicer, 'lower by': percentLess(credit, vslicer) };
  },
});

export const CHAPTER_2: Chapter = { title: 'Chapter 2: vSlicer', claims: [S2], fitted: [] };

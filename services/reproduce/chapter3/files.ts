import { claim } from '../claim.js';
import { Comparison, megabytesOf, VM_COUNTS } from './comparison.js';
import { FIGURES } from './figures.js';

const iozone = megabytesOf('iozone');
const WRITES = new Comparison('vturbo-disk', ['write-1', 'write-16'], iozone);
const READS = new Comparison('vturbo-disk', ['read-1', 'read-16'], iozone);

export const T8 = claim(FIGURES.T8, {
  runs: WRITES.runs,
  measure: (runs) => WRITES.range(runs),
  plots: (runs) => [WRITES.bars(runs, 'Figure 3.5(a): writing a file', 'Operation and record, MiB', 'MB/s')],
  shortfall:
    "Under credit the disk works for a quarter of the time, and for one ring of 1.4 MB in each round, so the gain depends on its rate and on the neighbours' load. The text gives neither. The model's disk also has no write cache to absorb a burst.",
});

export const T9 = claim(FIGURES.T9, {
  runs: READS.runs,
  measure: (runs) => ({ 'largest gain': READS.range(runs)['largest gain'] }),
  plots: (runs) => [READS.bars(runs, 'Figure 3.5(b): reading a file', 'Operation and record, MiB', 'MB/s')],
});

const NFS = new Comparison('vturbo-nfs', ['write', 'read', 'reread'], iozone);

export const T13 = claim(FIGURES.T13, {
  runs: NFS.runs,
  measure(runs) {
    const [, ...reads] = NFS.gains(runs);
    return { 'largest gain': 1 + NFS.range(runs)['largest gain'] / 100, 'least gain of a read': Math.min(...reads) };
  },
  plots: (runs) => [NFS.bars(runs, 'Figure 3.9(a): NFS', 'Operation', 'MB/s')],
  shortfall:
    'Writes gain too much, as in T7 and T8: under credit they get little more than a quarter of the line, and under vTurbo nearly the rate of the disk.',
});

const SCP = new Comparison('vturbo-scp', VM_COUNTS, megabytesOf('copy'));

export const T14 = claim(FIGURES.T14, {
  runs: SCP.runs,
  measure: (runs) => SCP.range(runs),
  plots: (runs) => [SCP.bars(runs, 'Figure 3.9(b): SCP', 'VMs on the core', 'MB/s')],
  shortfall:
    "The cipher uses all of the VM's share under either scheduler, and vTurbo adds no CPU time. A VM with time to spare would gain up to SSH's window of 2 MiB on the 3.5 MB that come in a slice, which is 60% among any number of VMs. That needs a cheaper cipher or a larger share, and the text has no baseline figure to fit either to.",
});

import { milliseconds } from '../../engine/histogram.js';
import type { OptionValues } from '../../engine/options.js';
import { MILLISECOND, SECOND } from '../../engine/time.js';
import type { WorkloadFigures } from '../figures.js';
import { defineWorkload, type Guest } from '../workload.js';
import { Communicator } from './communicator.js';
import { barrier, OPERATIONS } from './operations.js';

const FURTHER_RANK = { kind: 'endpoint', optional: true } as const;
const RANKS = {
  rank0: { kind: 'endpoint' },
  rank1: { kind: 'endpoint' },
  rank2: FURTHER_RANK,
  rank3: FURTHER_RANK,
  rank4: FURTHER_RANK,
  rank5: FURTHER_RANK,
  rank6: FURTHER_RANK,
  rank7: FURTHER_RANK,
} as const;

const MPI_OPTIONS = {
  ...RANKS,
  operation: { kind: 'choice', choices: ['alltoall', 'sendrecv'] },
  size: { kind: 'size', default: '1KiB', max: '1GiB', description: 'Of each message.' },
  count: { kind: 'integer', default: 10, min: 1, description: 'Operations in each job.' },
  jobs: { kind: 'integer', default: 1, min: 1, description: 'Each rank sleeps for up to 200 ms before each job.' },
  polling: {
    kind: 'boolean',
    default: true,
    description: "A waiting rank spins, as MPICH2's does, and does not sleep.",
  },
} as const;

/** Longer than a scheduler's round, so that each job finds the hosts in a new phase to each other. */
const LONGEST_PAUSE_NS = 200 * MILLISECOND;
const POLL_STEP_NS = MILLISECOND;

type MpiOptions = OptionValues<typeof MPI_OPTIONS>;
type RankName = keyof typeof RANKS;
type Timed = { operations: number; spentNs: number; error: string | null };

const RANK_NAMES = Object.keys(RANKS) as RankName[];

/** As the Intel MPI Benchmarks: a barrier, and then the time of `count` operations in a row. */
function rank(guest: Guest, options: MpiOptions): () => Timed {
  const { operation, size, count, jobs, polling } = options;
  const thread = guest.thread();
  let stopped = false;
  let inJob = false;
  let jobsBegun = 0;
  let operations = 0;
  let spentNs = 0;

  const stop = (): void => {
    stopped = true;
    if (world.rank === 0) guest.finish();
  };
  const world: Communicator = new Communicator(
    guest,
    RANK_NAMES.flatMap((name) => options[name] ?? []),
    stop,
  );

  // The rank's own thread only spins and sleeps. Its connections have threads that do the copying.
  const poll = (): void => {
    if (stopped) return;
    if (inJob) thread.compute((POLL_STEP_NS * guest.frequencyHz) / SECOND, poll);
    else pause();
  };
  const pause = (): void => {
    if (jobsBegun === jobs) return barrier(world, stop);
    thread.sleepUntil(guest.nowNs + guest.random() * LONGEST_PAUSE_NS, () => {
      jobsBegun++;
      inJob = true;
      barrier(world, repeat);
      if (polling) poll();
    });
  };
  const repeat = (): void => {
    const beganNs = guest.nowNs;
    OPERATIONS[operation](world, size, () => {
      if (stopped || guest.endedNs !== undefined) return;
      operations++;
      spentNs += guest.nowNs - beganNs;
      if (world.rank === 0) guest.tally.latency(beganNs);
      if (operations % count > 0) return repeat();
      // Nobody goes to sleep while another rank still needs its acknowledgements.
      barrier(world, () => {
        inJob = false;
        if (!polling) pause();
      });
    });
  };
  world.open(pause);
  return () => ({ operations, spentNs, error: world.error });
}

export const mpi = defineWorkload({
  type: 'mpi',
  description: 'A model of the Alltoall and Sendrecv of the Intel MPI Benchmarks, on MPICH2 over TCP.',
  options: MPI_OPTIONS,
  finite: () => true,
  roles: Object.fromEntries(RANK_NAMES.map((name) => [name, rank])),
  summarise(reports, { count, jobs }, warn): WorkloadFigures['mpi'] {
    const ranks = Object.values(reports);
    const operations = Math.min(...ranks.map((each) => each.operations));
    const completed = operations === count * jobs;
    const error = completed ? null : (ranks.find((each) => each.error !== null)?.error ?? null);
    if (!completed) warn(error ?? `only ${operations} of ${count * jobs} operations were done when the run ended`);
    const meanNs = ranks.reduce((sum, each) => sum + each.spentNs / each.operations, 0) / ranks.length;
    return { operations, timeMs: operations > 0 ? milliseconds(meanNs) : null, completed, error };
  },
});

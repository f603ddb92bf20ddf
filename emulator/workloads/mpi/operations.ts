import { type Communicator, inParallel } from './communicator.js';

/** MPICH2's MPIR_ALLTOALL_MEDIUM_MSG. */
const MOST_MEDIUM_BYTES = 32768;

type Step = (done: () => void) => void;

function inTurn(steps: readonly Step[], then: () => void): void {
  const [first, ...rest] = steps;
  if (first) first(() => inTurn(rest, then));
  else then();
}

/** By dissemination: each round reaches twice as far. */
export function barrier(world: Communicator, then: () => void): void {
  const rounds: Step[] = [];
  for (let distance = 1; distance < world.size; distance *= 2) {
    rounds.push((done) => world.sendReceive(world.rank + distance, world.rank - distance, 0, done));
  }
  inTurn(rounds, then);
}

export const OPERATIONS = {
  /** To the right-hand neighbour, and from the left-hand one. */
  sendrecv(world: Communicator, sizeBytes: number, then: () => void): void {
    world.sendReceive(world.rank + 1, world.rank - 1, sizeBytes, then);
  },

  /** As MPICH2: medium messages all go at once, and long ones to one rank after another, in pairs if possible. */
  alltoall(world: Communicator, sizeBytes: number, then: () => void): void {
    const { rank, size } = world;
    const long = sizeBytes > MOST_MEDIUM_BYTES;
    const paired = long && (size & (size - 1)) === 0;
    const steps = Array.from({ length: size - 1 }, (_, index): Step => {
      const step = index + 1;
      const [to, from] = paired ? [rank ^ step, rank ^ step] : [rank + step, rank - step];
      return (done) => world.sendReceive(to, from, sizeBytes, done);
    });
    (long ? inTurn : inParallel)(steps, then);
  },
} as const;

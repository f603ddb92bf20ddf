import { availableParallelism } from 'node:os';
import { libc } from './libc.js';

const PR_SET_TIMERSLACK = 29;
/** Linux lets a sleep run 50 µs over by default, which is a whole link of a LAN. */
const TIMER_SLACK_NS = 1000;
const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
const SCHED_RESET_ON_FORK = 0x40000000;

/**
 * Makes this thread wake on time, and returns what undoes that. With `realTime` it also goes before every ordinary
 * process, as a hypervisor goes before its guests. Where that is not allowed, any lag that comes of it is in the result.
 */
export function becomeUrgent(realTime: boolean): () => void {
  const { prctl, setScheduler } = libc();
  prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NS);
  // On a single core, a model that is behind would never let the guests run.
  const raised =
    realTime && availableParallelism() > 1 && setScheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, Int32Array.of(1)) === 0;
  return () => {
    if (raised) setScheduler(0, SCHED_OTHER, Int32Array.of(0));
    prctl(PR_SET_TIMERSLACK, 0);
  };
}

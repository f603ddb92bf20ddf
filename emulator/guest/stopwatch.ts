import type { Processor } from '../cpu/processor.js';
import type { EventLoop } from '../engine/event-loop.js';
import { booked, type Journey, type JourneyPart, newJourney } from '../net/journey.js';
import type { NicStopwatch } from '../net/nic.js';

/** Times the stages of a request inside one guest. */
export class Stopwatch implements NicStopwatch {
  constructor(
    private readonly loop: EventLoop,
    private readonly guest: { readonly processors: readonly Processor[]; readonly turbo: Processor | undefined },
  ) {}

  start(): Journey {
    return newJourney(this.loop.nowNs, this.read());
  }

  /** Ends a stage that needed none of the guest's CPUs. */
  pass(journey: Journey, part: JourneyPart): Journey {
    return booked(journey, part, this.loop.nowNs, 0, this.read());
  }

  /** Ends a stage on the processor that is calling. The time that it had no core counts as waiting for a vCPU. */
  lap(journey: Journey, part: JourneyPart): Journey {
    const { nowNs } = this.loop;
    const onCoreNs = this.read();
    const index = this.processors.findIndex((processor) => processor.executing);
    // A change of scheduler may have put a new turbo vCPU in the place of the one that was read.
    const ranNs = Math.max(0, (onCoreNs[index] ?? 0) - (journey.onCoreNs?.[index] ?? 0));
    return booked(journey, part, nowNs, index < 0 ? 0 : nowNs - journey.markNs - ranNs, onCoreNs);
  }

  private get processors(): readonly Processor[] {
    const { processors, turbo } = this.guest;
    return turbo ? [...processors, turbo] : processors;
  }

  private read(): number[] {
    return this.processors.map((processor) => processor.onCoreNs);
  }
}

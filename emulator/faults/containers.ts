import { defineFault, type FaultDefinition } from './fault.js';
import type { FaultPlan } from './schedule.js';

// These happen to real containers, at the hands of the controller. The model only notes their times.

const HOST = { host: { kind: 'host' } } as const;
const start = (): void => {};

export const CONTAINER_FAULTS: readonly FaultDefinition[] = [
  defineFault({
    type: 'container-kill',
    description: "Kills a host's container, and starts it again when the fault ends.",
    options: HOST,
    start,
  }),
  defineFault({
    type: 'container-restart',
    description: "Kills a host's container, and starts it again a moment later.",
    options: HOST,
    lasts: '1s',
    start,
  }),
  defineFault({ type: 'container-pause', description: "Freezes a host's container.", options: HOST, start }),
  defineFault({
    type: 'container-disconnect',
    description: "Takes a host's container off its Docker networks.",
    options: HOST,
    start,
  }),
  defineFault({
    type: 'broker-outage',
    description: 'Kills the NATS container, and starts it again when the fault ends.',
    options: {},
    lasts: '5s',
    start,
  }),
];

export function needsContainers({ type, options }: Pick<FaultPlan, 'type' | 'options'>): boolean {
  return (type === 'netem' && options.engine === 'kernel') || CONTAINER_FAULTS.some((each) => each.type === type);
}

/** The first such fault in any variant. */
export function firstOnContainers(plans: readonly { readonly faults: readonly FaultPlan[] }[]): FaultPlan | undefined {
  return plans.flatMap(({ faults }) => faults).find(needsContainers);
}

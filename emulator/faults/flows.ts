import type { FaultOptionValues, FaultScene, Flow } from './fault.js';

/** How every network fault says which frames it is for. */
export const FLOW_OPTIONS = {
  from: { kind: 'targets', optional: true, description: 'One way: what these hosts or VMs send.' },
  to: { kind: 'targets', optional: true, description: 'One way: what is sent to these.' },
  between: { kind: 'groups', optional: true, description: 'Both ways, between two or more names or lists of names.' },
  target: { kind: 'targets', optional: true, description: 'Both ways, between these and all the others.' },
} as const;

type FlowValues = FaultOptionValues<typeof FLOW_OPTIONS>;

export function checkFlows({ from, to, between, target }: FlowValues, scene: FaultScene): void {
  if ([from ?? to, between, target].filter(Boolean).length !== 1) {
    scene.refuse('', 'give "from" and "to", or one of them, for one way, or else "between" or "target" for both');
    return;
  }
  const names = (between ?? [from ?? [], to ?? [], target ?? []]).flat();
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice !== undefined) scene.refuse('', `"${twice}" is named twice: keep it on one side`);
}

/** One for each direction. */
export function flowsOf({ from, to, between, target }: FlowValues): Flow[] {
  if (target) return [{ from: target }, { to: target }];
  if (!between) return [{ from, to }];
  return between.map((group) => ({ from: group, to: between.filter((other) => other !== group).flat() }));
}

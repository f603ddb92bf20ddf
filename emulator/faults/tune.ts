import { defineFault } from './fault.js';

export const tune = defineFault({
  type: 'tune',
  description: "Changes a VM's weight, cap, class or offloads.",
  options: {
    vm: { kind: 'vm' },
    weight: { kind: 'integer', min: 1, max: 65535, optional: true },
    cap: { kind: 'percent', max: '12800%', optional: true, description: '0% is no cap.' },
    latencySensitive: { kind: 'boolean', optional: true },
    ackOffload: { kind: 'choice', choices: ['none', 'backlog', 'vsnoop'], optional: true },
    sendOffload: { kind: 'choice', choices: ['none', 'vflood'], optional: true },
  },
  check({ vm, ...changes }, scene) {
    const { cap = 0, ackOffload, sendOffload } = changes;
    if (Object.values(changes).every((value) => value === undefined)) {
      scene.refuse('', 'it changes nothing: add weight, cap, latencySensitive, ackOffload or sendOffload');
    }
    if (cap > 0 && cap < 1) scene.refuse('cap', 'give 1% or more, or 0% for no cap');
    const xenOnly = { cap: cap > 0, ackOffload: ackOffload === 'vsnoop', sendOffload: sendOffload === 'vflood' };
    for (const [key, used] of scene.platformOf(vm) === 'kvm' ? Object.entries(xenOnly) : []) {
      if (used) scene.refuse(key, `only a Xen host has this, and ${vm} is on a KVM host: remove it`);
    }
  },
  start: (site, { vm, cap, ...rest }) => site.tune(vm, { ...rest, capPercent: cap }),
});

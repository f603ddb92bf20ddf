import { defineFault } from './fault.js';

export const crash = defineFault({
  type: 'crash',
  description: 'Cuts the power of a VM or a host. It is back when the fault ends.',
  options: { target: { kind: 'target' } },
  start: (site, { target }) => site.crash(target),
});

export const restart = defineFault({
  ...crash,
  type: 'restart',
  description: 'A crash that ends by itself, when the VM or the host has booted.',
  lasts: '5s',
});

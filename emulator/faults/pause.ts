import { defineFault } from './fault.js';

export const pause = defineFault({
  type: 'pause',
  description: 'Stops a VM or a host, which keeps its memory and its connections.',
  options: { target: { kind: 'target' } },
  start: (site, { target }) => site.pause(target),
});

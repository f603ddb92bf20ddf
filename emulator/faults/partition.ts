import { defineFault } from './fault.js';
import { checkFlows, FLOW_OPTIONS, flowsOf } from './flows.js';

export const partition = defineFault({
  type: 'partition',
  description: 'Drops every frame.',
  options: FLOW_OPTIONS,
  check: checkFlows,
  start(site, options) {
    for (const flow of flowsOf(options)) site.cut(flow);
  },
});

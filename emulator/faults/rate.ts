import { defineFault } from './fault.js';
import { checkFlows, FLOW_OPTIONS, flowsOf } from './flows.js';

export const rate = defineFault({
  type: 'rate',
  description: 'A rate limit with a tail-drop queue, at each sending host.',
  options: {
    ...FLOW_OPTIONS,
    rate: { kind: 'rate', min: '1kbit', max: '400gbit', description: "Counted on the wire, as a NIC's is." },
    queue: { kind: 'integer', default: 100, min: 1, max: 1_000_000, description: 'The frames that can wait.' },
  },
  check: (options, scene) => checkFlows(options, scene),
  start(site, options) {
    for (const flow of flowsOf(options)) site.limit(flow, options.rate, options.queue);
  },
});

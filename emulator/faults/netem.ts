import { defineFault } from './fault.js';
import { checkFlows, FLOW_OPTIONS, flowsOf } from './flows.js';

export const netem = defineFault({
  type: 'netem',
  description: "Delay, loss and the rest of tc-netem, on top of the link's own.",
  options: {
    ...FLOW_OPTIONS,
    netem: { kind: 'netem', description: 'As tc takes it. Its queue has no limit unless one is given.' },
    engine: {
      kind: 'choice',
      choices: ['model', 'kernel'],
      default: 'model',
      description: "kernel runs the real tc in a host's container.",
    },
  },
  check(options, scene) {
    checkFlows(options, scene);
    if (options.engine === 'kernel' && (options.from?.length !== 1 || options.to)) {
      scene.refuse('engine', 'a container sends all its frames to NATS, so give one host as "from", and no "to"');
    }
  },
  start(site, options) {
    if (options.engine === 'model') for (const flow of flowsOf(options)) site.netem(flow, options.netem);
  },
});

import { defineFault, type Undo } from './fault.js';
import { checkFlows, FLOW_OPTIONS, flowsOf } from './flows.js';

export const flap = defineFault({
  type: 'flap',
  description: 'A partition that comes and goes.',
  options: {
    ...FLOW_OPTIONS,
    down: { kind: 'time', default: '500ms', min: '100us', max: '1d', description: 'It begins with this.' },
    up: { kind: 'time', default: '500ms', min: '100us', max: '1d' },
  },
  check: (options, scene) => checkFlows(options, scene),
  start(site, options) {
    let cuts: Undo[] = [];
    const toggle = (): void => {
      for (const mend of cuts) mend();
      cuts = cuts.length > 0 ? [] : flowsOf(options).map((flow) => site.cut(flow));
      timer.set(site.nowNs + (cuts.length > 0 ? options.down : options.up));
    };
    const timer = site.timer(toggle);
    toggle();
  },
});

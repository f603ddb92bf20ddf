import { defineFault } from './fault.js';

export const scheduler = defineFault({
  type: 'scheduler',
  description: "Changes a Xen host's scheduler.",
  options: {
    host: { kind: 'host' },
    scheduler: { kind: 'scheduler', description: "As a host's own key takes it." },
  },
  check(options, scene) {
    const platform = scene.platformOf(options.host);
    if (platform !== 'xen') {
      const what = platform === 'bare' ? 'bare metal' : 'a KVM host, which has only cfs';
      scene.refuse('host', `${options.host} is ${what}: name a Xen host`);
    } else if (options.scheduler.type === 'cfs') {
      scene.refuse('scheduler', 'cfs makes a KVM host, which a running Xen host cannot become: name another');
    }
  },
  start: (site, options) => site.setScheduler(options.host, options.scheduler),
});

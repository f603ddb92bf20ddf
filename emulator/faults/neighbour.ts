import { defineFault } from './fault.js';

export const neighbour = defineFault({
  type: 'neighbour',
  description: 'Busy VMs that arrive on a host.',
  options: {
    host: { kind: 'host' },
    count: { kind: 'integer', default: 1, min: 1, max: 64 },
    vcpus: { kind: 'integer', default: 1, min: 1, max: 128 },
    weight: { kind: 'integer', default: 256, min: 1, max: 65535 },
    load: { kind: 'load', default: '100%' },
  },
  check({ host }, scene) {
    if (scene.platformOf(host) === 'bare') scene.refuse('host', `${host} is bare metal: name a host that has VMs`);
  },
  start(site, { host, count, ...vm }) {
    for (let made = 0; made < count; made++) site.addNeighbour(host, vm);
  },
});

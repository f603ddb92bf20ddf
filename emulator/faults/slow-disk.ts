import { defineFault } from './fault.js';

export const slowDisk = defineFault({
  type: 'slow-disk',
  description: "Slows a host's disk, for all its VMs.",
  options: {
    host: { kind: 'host' },
    rate: { kind: 'rate', min: '8kbit', optional: true, description: 'The most that it moves. 10mbps is 10 MB/s.' },
    latency: { kind: 'time', max: '1m', optional: true, description: 'Added to each request.' },
  },
  check({ rate, latency }, scene) {
    if (rate === undefined && latency === undefined) scene.refuse('', 'it changes nothing: add "rate" or "latency"');
  },
  start: (site, { host, rate = Infinity, latency = 0 }) => site.slowDisk(host, rate, latency),
});

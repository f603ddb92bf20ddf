import { defineFault } from './fault.js';

export const vreadCrash = defineFault({
  type: 'vread-crash',
  description: "Kills a host's vRead daemon, so that readers fall back to the datanodes.",
  options: { host: { kind: 'host' } },
  check(_, scene) {
    if (!scene.hdfs?.vread)
      scene.refuse('', 'this scenario has no vRead daemon: set "hdfs.read: vread", or remove this');
  },
  start: (site, { host }) => site.crashVread(host),
});

import type { WorkloadFigures } from '../figures.js';
import { serveNfs } from '../nfs/server.js';
import { defineWorkload } from '../workload.js';
import { serveDatabase } from './database.js';
import { driveUsers } from './driver.js';
import { STORE_BYTES, serveWeb } from './web.js';

const SILENT = (): Record<string, never> => ({});

export const olio = defineWorkload({
  type: 'olio',
  description: 'A model of Apache Olio: users of a PHP site with a MySQL database and an NFS file store.',
  options: {
    from: { kind: 'endpoint', description: 'The users.' },
    web: { kind: 'endpoint' },
    db: { kind: 'endpoint' },
    files: { kind: 'endpoint', description: 'The NFS server.' },
    users: { kind: 'integer', default: 400, min: 1, max: 10_000 },
    cycle: {
      kind: 'time',
      default: '5s',
      min: '1ms',
      description: "The mean time from the start of a user's operation to the start of its next.",
    },
    ramp: { kind: 'time', default: '0s', description: 'Operations that end in this first stretch are not counted.' },
    workers: { kind: 'integer', default: 256, min: 1, max: 10_000, description: "Apache's MaxClients." },
    pageCycles: { kind: 'integer', default: 14_400_000, min: 0, description: 'The CPU work of one PHP page.' },
    queryCycles: { kind: 'integer', default: 500_000, min: 0, description: 'The CPU work of one SQL statement.' },
  },
  roles: {
    from: driveUsers,
    web(guest, options) {
      serveWeb(guest, options);
      return SILENT;
    },
    db(guest, { queryCycles }) {
      serveDatabase(guest, queryCycles);
      return SILENT;
    },
    files(guest) {
      serveNfs(guest, guest.file(STORE_BYTES));
      return SILENT;
    },
  },
  summarise({ from }, _options, warn): WorkloadFigures['olio'] {
    if (from.operationsPerSecond === null) warn('the run ended within the ramp: raise the duration, or lower the ramp');
    else if (from.failed > 0) warn(`${from.failed} operations failed, because a connection did`);
    else if (from.operations === 0) warn('no operation was completed: see that the tiers can reach each other');
    return from;
  },
});

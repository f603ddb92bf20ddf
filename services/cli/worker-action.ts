import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { Registry } from '../../emulator/host/registry.js';
import { Bus } from '../bus/bus.js';
import { sourcesFolder } from '../images/sources.js';
import { work } from '../sweep/worker.js';
import { BadRequest } from '../system/failure.js';
import { fingerprintOf } from '../system/fingerprint.js';
import { logger } from '../system/log.js';
import { interruption } from './exit.js';
import { pluginsOf } from './scenario-flags.js';
import { busAddressOf } from './service-flags.js';
import type { WorkerFlags } from './sweep-flags.js';

export async function joinAsWorker(flags: WorkerFlags): Promise<void> {
  const address = busAddressOf(flags);
  if (!address) throw new BadRequest('a worker needs a broker: give --nats nats://HOST:PORT, or set HYPERBED_NATS');
  // A bad plugin is refused now, and not by every cell.
  new Registry(await pluginsOf(flags));
  const pluginFiles = flags.plugin ?? [];
  const settings = {
    pluginFiles,
    fingerprint: fingerprintOf(pluginFiles),
    threads: flags.workers,
    // A tethered worker takes cells from nobody else, so it may read what its user may.
    ...(!flags.tethered && { confined: { sources: sourcesFolder(flags.sources) } }),
  };
  const log = logger(hostname());
  const signal = interruption();
  setMaxListeners(flags.workers + 2, signal);
  const bus = await Bus.connect(address, `hyperbed worker ${hostname()}`);
  try {
    await work(bus, settings, log, signal);
  } finally {
    await bus.close();
  }
}

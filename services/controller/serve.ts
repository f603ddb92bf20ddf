import type { AddressInfo } from 'node:net';
import type { Plugin } from '../../emulator/host/registry.js';
import { Bus, type BusAddress } from '../bus/bus.js';
import { Chaos } from '../chaos/chaos.js';
import { ContainerActions } from '../chaos/container-actions.js';
import { Roster } from '../cluster/roster.js';
import { FolderStore } from '../store/folder-store.js';
import type { Store, Submission } from '../store/store.js';
import { Failure, messageOf } from '../system/failure.js';
import { logger } from '../system/log.js';
import { aborted } from '../system/waiting.js';
import { apiOf } from './api.js';
import { Controller } from './controller.js';
import { EventStream } from './event-stream.js';
import { type Access, checkAccess } from './guard.js';
import { agentsOf } from './routes.js';

export interface ServeSettings {
  readonly access: Access;
  readonly port: number;
  /** Without it, hosts run in this process. */
  readonly nats: BusAddress | undefined;
  readonly store: { readonly redis: string } | { readonly folder: string };
  readonly plugins: readonly Plugin[];
  /** What an agent's model and plugins must be. */
  readonly fingerprint: string;
  /** Runs in the background from the start. */
  readonly standing: Submission | undefined;
  /** The folder whose files a scenario may name as a `source`. */
  readonly sources: string | undefined;
  /** Hosts in this process may have Linux guests. */
  readonly linux?: boolean;
  /** The label, as KEY=VALUE, of the containers that faults may act on. */
  readonly containers?: string | undefined;
  onListening(url: string): void;
}

/** Runs the controller and its API until `signal` aborts. */
export async function serve(settings: ServeSettings, signal: AbortSignal): Promise<void> {
  const { access, port, nats, standing } = settings;
  checkAccess(access);
  const log = logger('controller');
  const events = new EventStream();
  const undo: (() => unknown)[] = [];
  try {
    const store = await openStore(settings.store);
    undo.push(() => store.close());
    const chaos = new Chaos(store, await containersOf(settings.containers), (message) => log.warn(message));
    const bus = nats && (await Bus.connect(nats, 'hyperbed controller'));
    const roster =
      bus &&
      new Roster(bus, settings.fingerprint, ({ name, host }, alive) => {
        log[alive ? 'info' : 'warn']({ host }, `agent ${name} has ${alive ? 'joined' : 'gone'}`);
        events.send('agents', agentsOf(controller));
      });
    if (bus) bus.onError = (error) => log.warn(`ignored a message: ${messageOf(error)}`);
    undo.push(
      () => bus?.close(),
      () => roster?.close(),
    );

    const controller = new Controller(store, roster, chaos, settings.plugins, log, settings.sources, settings.linux);
    controller.on('run', (run) => events.send('run', run)).on('sample', (sample) => events.send('sample', sample));
    const app = apiOf(controller, events, access, log);
    undo.push(
      () => app.close(),
      () => events.close(),
      () => controller.close(),
    );
    await app.listen({ host: access.host, port }).catch((error) => {
      throw new Failure(
        `cannot listen on ${access.host}:${port} (${messageOf(error)}). Choose another with --host or --port.`,
      );
    });
    // Only now, so that a second controller started by mistake leaves the first one's runs alone.
    await controller.recover();
    if (standing) await controller.submit(standing, true);
    settings.onListening(
      `http://${access.host.includes(':') ? `[${access.host}]` : access.host}:${(app.server.address() as AddressInfo).port}`,
    );
    await aborted(signal);
    log.info('shutting down');
  } finally {
    for (const step of undo.reverse()) await step();
  }
}

async function containersOf(label: string | undefined): Promise<ContainerActions | undefined> {
  if (label === undefined) return undefined;
  const { connectDocker } = await import('../docker/engine.js');
  return new ContainerActions(await connectDocker(), label);
}

async function openStore(where: ServeSettings['store']): Promise<Store> {
  if ('folder' in where) return FolderStore.open(where.folder);
  const { RedisStore } = await import('../store/redis-store.js');
  return RedisStore.open(where.redis);
}

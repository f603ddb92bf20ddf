import { Bus, type BusAddress } from '../bus/bus.js';
import { withLocalBroker } from '../cluster/local-broker.js';
import { ScratchFolder } from '../system/scratch-folder.js';
import type { KeyedCell } from './grid.js';
import { Leader, type LeaderSettings, NoWorkers } from './leader.js';

type Settings = Omit<LeaderSettings, 'onIdle'>;

/** Runs cells on whichever workers have joined a broker, and waits for one if there is none. */
export async function onCluster(
  address: BusAddress,
  cells: readonly KeyedCell[],
  settings: Settings,
  onIdle?: () => void,
): Promise<void> {
  const bus = await Bus.connect(address, 'hyperbed sweep', '--cluster');
  let told = false;
  const waitForWorkers = (): void => {
    if (told) return;
    told = true;
    settings.onWarning(
      `no worker with this build (${settings.fingerprint}) has joined, so the sweep waits. ` +
        `On any machine, with the same version and --plugin files: hyperbed worker --nats ${bus.where}`,
    );
  };
  try {
    await new Leader(bus, cells, { ...settings, onIdle: onIdle ?? waitForWorkers }).lead();
  } finally {
    await bus.close();
  }
}

/** The same, with a broker of its own and one process for each worker. */
export async function onLocalCluster(
  workers: number,
  pluginFiles: readonly string[],
  cells: readonly KeyedCell[],
  settings: Settings,
): Promise<void> {
  const store = new ScratchFolder();
  try {
    await withLocalBroker(['--jetstream', '--store_dir', store.path], async ({ url, launch }) => {
      const plugins = pluginFiles.flatMap((file) => ['--plugin', file]);
      const children = cells
        .slice(0, workers)
        .map(() => launch(['worker', '--tethered', '--workers', '1', ...plugins]));
      await onCluster({ url }, cells, settings, () => {
        if (!children.some((child) => child.running))
          throw new NoWorkers(`every worker has ended. The last said: ${children.at(-1)?.output.trim() || 'nothing'}`);
      });
    });
  } finally {
    store.remove();
  }
}

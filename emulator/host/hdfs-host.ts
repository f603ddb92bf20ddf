import type { Replicas, Undo } from '../faults/fault.js';
import type { Kernel } from '../guest/kernel.js';
import type { Worker } from '../guest/worker.js';
import { BufferPool } from '../storage/channels/buffer-pool.js';
import { HdfsClient } from '../storage/hdfs/client.js';
import { Datanode } from '../storage/hdfs/datanode.js';
import { arrivalName, Directory } from '../storage/hdfs/directory.js';
import { blocksOf, layOut, type PlacedFile } from '../storage/hdfs/layout.js';
import { Mount } from '../storage/hdfs/mount.js';
import { Namenode } from '../storage/hdfs/namenode.js';
import { type HdfsSite, Node } from '../storage/hdfs/node.js';
import type { HdfsPlan, MigrationPlan } from '../storage/hdfs/plan.js';
import { VPIPE_PORT } from '../storage/hdfs/protocol.js';
import { SharedStore } from '../storage/hdfs/shared-store.js';
import { LocalStore, type Store } from '../storage/hdfs/store.js';
import { Volume } from '../storage/hdfs/volume.js';
import { Vpipe } from '../storage/hdfs/vpipe.js';
import type { Media } from '../storage/media.js';
import { Daemon } from '../storage/vread/daemon.js';
import type { Libvread } from '../storage/vread/libvread.js';
import { Migration, type MigrationFigures } from '../storage/vread/migration.js';
import { type HostFooting, HostNetwork } from './host-network.js';
import type { Kvm } from './kvm.js';

/** The state of HDFS at the end of a run. Each host counts its own share. docs/hdfs.md describes them. */
export type HdfsCounts = Partial<Namenode['figures'] & Record<'recopiedBlocks' | 'ringStalls', number>>;

export interface HdfsFigures extends HdfsCounts {
  /** By VM. */
  readonly migrations?: Readonly<Record<string, MigrationFigures>>;
}

export interface HdfsFooting extends HostFooting {
  readonly media: Media | undefined;
  /** vPipe and migration need it. */
  readonly kvm: Kvm | undefined;
}

/** One host's part of HDFS: the processes in its guests, the images on its disk, and its daemon. */
export class HdfsHost {
  readonly network: HostNetwork;
  private readonly site: HdfsSite;
  private readonly daemon: Daemon | undefined;
  private readonly nodes = new Map<Kernel, Node>();
  private readonly datanodes = new Map<string, Datanode>();
  /** By VM: those that leave, and what runs each that is to come. */
  private readonly migrations = new Map<string, Migration>();
  private readonly arrivals = new Map<string, () => Datanode>();
  private namenode: Namenode | undefined = undefined;
  private placed: readonly PlacedFile[] | undefined = undefined;
  private readonly volumes = new Map<string, Volume>();
  /** Set while the host is down. */
  private restartDaemon: Undo | undefined = undefined;
  private ended = false;

  constructor(
    private readonly footing: HdfsFooting,
    plan: HdfsPlan,
  ) {
    const { loop, topology, seed, costs, system, media, hostIndex } = footing;
    const [buffers, directory] = [new BufferPool(), new Directory(topology)];
    this.site = {
      loop,
      topology,
      directory,
      seed,
      plan,
      costs,
      media,
      buffers,
      meter: system.meter,
      ended: () => this.ended,
    };
    this.network = new HostNetwork(footing, buffers);
    if (plan.read !== 'vread' && plan.storage === undefined) return;
    this.daemon = new Daemon({
      ...this.site,
      hostIndex,
      connect: this.network.open(plan, (channel) => this.daemon?.accept(channel)),
      worker: (owner, category) => system.worker(owner, category),
      resume: (vm, unreported) =>
        this.arrivals
          .get(vm)?.()
          .unreported.push(...unreported),
    });
  }

  get figures(): HdfsFigures {
    const migrations = [...this.migrations].map(([vm, { figures }]) => [vm, figures]);
    return {
      ...this.namenode?.figures,
      recopiedBlocks: [...this.datanodes.values()].reduce((sum, { copiedBlocks }) => sum + copiedBlocks, 0),
      ringStalls: this.daemon?.ringStalls ?? 0,
      ...(migrations.length > 0 && { migrations: Object.fromEntries(migrations) }),
    };
  }

  get warnings(): readonly string[] {
    return this.site.media?.warnings ?? [];
  }

  /** Starts what HDFS has in a guest. */
  boot(kernel: Kernel): void {
    const { plan } = this.site;
    const { name } = kernel;
    if (plan.namenode === name) this.namenode = new Namenode(this.nodeOf(kernel), this.files);
    if (plan.storage === name) for (const datanode of plan.datanodes) this.mount(datanode.name, kernel);
    if (!plan.datanodes.some((datanode) => datanode.name === name)) return;
    const datanode = this.startDatanode(this.nodeOf(kernel));
    const migration = plan.migrations.find(({ vm }) => vm === name);
    if (migration !== undefined) this.emigrate(migration, kernel, datanode);
  }

  /** Keeps a guest ready for the VM that will migrate into it. `resume` starts the rest of that VM. */
  expect(kernel: Kernel, resume: () => void): void {
    const { vm } = this.site.plan.migrations.find(
      (each) => arrivalName(each.vm, each.to) === kernel.name,
    ) as MigrationPlan;
    this.arrivals.set(vm, () => {
      resume();
      return this.startDatanode(new Node(this.site, kernel, vm));
    });
  }

  client(kernel: Kernel): HdfsClient {
    return new HdfsClient(this.nodeOf(kernel), this.datanodes.get(kernel.name)?.store, this.libvreadOf(kernel.name));
  }

  corrupt(replicas: Replicas, offsetBytes: number): Undo | undefined {
    return this.volumes.get(replicas.datanode)?.corrupt(blocksOf(this.files, replicas), offsetBytes);
  }

  crashVread(): Undo | undefined {
    return this.daemon?.crash();
  }

  setCrashed(crashed: boolean): void {
    if (crashed === (this.restartDaemon !== undefined)) return;
    if (crashed) this.network.lose();
    this.restartDaemon?.();
    this.restartDaemon = crashed ? (this.crashVread() ?? (() => {})) : undefined;
  }

  endMeasurement(): void {
    this.ended = true;
    this.network.endMeasurement();
  }

  private get files(): readonly PlacedFile[] {
    this.placed ??= layOut(this.site.plan, this.site.seed);
    return this.placed;
  }

  private nodeOf(kernel: Kernel): Node {
    const node = this.nodes.get(kernel) ?? new Node(this.site, kernel);
    this.nodes.set(kernel, node);
    return node;
  }

  private libvreadOf(vm: string): ((worker: Worker) => Libvread) | undefined {
    const daemon = this.site.plan.read === 'vread' ? this.daemon : undefined;
    return daemon && ((worker) => daemon.libvread(vm, worker));
  }

  /** A datanode's image, whose files lie on the disk of `kernel`. */
  private mount(datanode: string, kernel: Kernel): Mount {
    const { media, buffers, meter } = this.site;
    const blocks = blocksOf(this.files, { datanode });
    const volume = new Volume(kernel, buffers, () => media?.image(datanode), blocks);
    this.volumes.set(datanode, volume);
    const mount = new Mount(volume, this.footing.system.cache, meter.account(datanode, 'diskIo'));
    this.daemon?.mounts.set(datanode, mount);
    return mount;
  }

  private startDatanode(node: Node): Datanode {
    const datanode = new Datanode(node, this.storeOf(node), this.libvreadOf(node.kernel.name));
    this.datanodes.set(node.name, datanode);
    return datanode;
  }

  private storeOf(node: Node): Store {
    const { plan } = this.site;
    const { name, kernel } = node;
    if (plan.storage !== undefined) return new SharedStore(name, () => (this.daemon as Daemon).diskLink(kernel.name));
    const mount = this.mount(name, kernel);
    if (plan.read === 'vpipe') {
      const kvm = this.footing.kvm as Kvm;
      const shadow = this.network.stack(name, kernel.address, 'vpipe', (frame) => kvm.forward(frame));
      kvm.divert(kernel.address, VPIPE_PORT, shadow.kernel.nic);
      new Vpipe(node, mount, shadow, () => this.footing.system.worker(name, 'vpipe'));
    }
    return new LocalStore(node, mount.volume);
  }

  private emigrate(plan: MigrationPlan, kernel: Kernel, datanode: Datanode): void {
    const kvm = this.footing.kvm as Kvm;
    const stop = (): readonly number[] => {
      kvm.stop(kernel);
      datanode.stopped = true;
      return [...datanode.unreported];
    };
    const courier = (this.daemon as Daemon).courier(plan.vm, 'migration');
    this.migrations.set(plan.vm, new Migration(this.site, plan, courier, { stop, leave: () => kvm.evict(kernel) }));
  }
}

import { Fifo } from '../engine/fifo.js';
import { type BlockBackend, type Disk, type Extent, PAGE_BYTES } from '../guest/block/disk.js';
import type { Worker } from '../guest/worker.js';
import type { HostSystem } from './host-system.js';

/** More than any host allocates, so that the files of VMs from different hosts do not meet. */
const PART_PAGES = 2 ** 38;

interface Request {
  readonly extent: Extent;
  readonly write: boolean;
  done(): void;
}

/** One VM's disk on a KVM host: an I/O thread that copies between the guest's memory and the host's page cache. */
export class VirtioBlk implements BlockBackend {
  readonly copies = 1;
  /** Bounded by the guest's ring. */
  private readonly requests = new Fifo<Request>();
  /** Made on first use, because most guests have no file. */
  private worker: Worker | undefined = undefined;
  private firstPage = 0;

  constructor(
    private system: HostSystem,
    private readonly disk: Disk,
    private vm: string,
  ) {}

  allocate(pages: number): number {
    return this.disk.allocate(pages);
  }

  /** Goes on with another host's cache and disk, in the part of it that has this number. */
  moveTo(system: HostSystem, vm: string, part: number): void {
    this.system = system;
    this.vm = vm;
    this.firstPage = part * PART_PAGES;
    this.worker = undefined;
  }

  submit({ page, pages }: Extent, done: () => void, write = false): void {
    this.requests.push({ extent: { page: this.firstPage + page, pages }, write, done });
    if (this.requests.length === 1) this.serve();
  }

  private serve(): void {
    const { vm } = this;
    const { cache, meter } = this.system;
    const { extent, write, done } = this.requests.first as Request;
    this.worker ??= this.system.worker(this.vm, 'diskIo');
    const { worker } = this;
    const copy = (): void =>
      worker.copy(meter.account(vm, 'virtioCopy'), extent.pages * PAGE_BYTES, () => {
        if (write) cache.write(extent, done);
        else done();
        this.requests.shift();
        if (this.requests.length > 0) this.serve();
      });
    worker.work(worker.costs.blockRequestNs, () => {
      if (write) worker.work(extent.pages * worker.costs.pageNs, copy);
      else cache.read(worker, meter.account(vm, 'diskIo'), extent, extent.page + extent.pages, copy);
    });
  }
}

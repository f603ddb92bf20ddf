import type { Account } from '../cpu/meter.js';
import type { GuestCosts } from './costs.js';
import type { GuestThread } from './thread.js';

/** A thread, in a guest or on its host, that says what its work is for. */
export class Worker {
  constructor(
    readonly thread: GuestThread,
    readonly costs: GuestCosts,
    /** Has all of its time that it does not book elsewhere. */
    private readonly own: { account: Account; settle?(): void },
  ) {}

  get account(): Account {
    return this.own.account;
  }

  /** From now on, its time is another account's. */
  serve(account: Account): void {
    if (account === this.own.account) return;
    this.own.settle?.();
    this.own.account = account;
  }

  work(workNs: number, then: () => void): void {
    this.thread.work(Math.max(1, Math.round(workNs)), then);
  }

  workFor(account: Account, workNs: number, then: () => void): void {
    this.work(workNs, () => {
      this.book(account, workNs);
      then();
    });
  }

  copy(account: Account, sizeBytes: number, then: () => void): void {
    this.work(sizeBytes * this.costs.copyByteNs, () => {
      this.copied(account, sizeBytes);
      then();
    });
  }

  /** Books a copy that the thread has paid for already. */
  copied(account: Account, sizeBytes: number): void {
    account.copiedBytes += sizeBytes;
    this.book(account, sizeBytes * this.costs.copyByteNs);
  }

  private book(account: Account, workNs: number): void {
    this.account.cpuNs -= Math.floor(workNs);
    account.cpuNs += Math.floor(workNs);
  }
}

/** What a host's CPU time goes to, after figures 4.6 to 4.8 of the dissertation. docs/kvm.md explains each. */
export const CPU_CATEGORIES = [
  'guest',
  'guestCopy',
  'virtioCopy',
  'vhostNet',
  'driverDomain',
  'diskIo',
  'vreadCopy',
  'vreadDaemon',
  'vreadNet',
  'rdma',
  'vpipe',
  'migration',
] as const;

export type CpuCategory = (typeof CPU_CATEGORIES)[number];

/** One category of the work that is done for one VM, or for the host itself. */
export interface Account {
  readonly owner: string;
  readonly category: CpuCategory;
  cpuNs: number;
  copiedBytes: number;
}

/** The time of one of the host's threads, which goes to the account that it is working for. */
export class Tab {
  private settledNs = 0;

  constructor(
    public account: Account,
    private readonly runningNs: () => number,
  ) {}

  /** What is not in an account yet. */
  get openNs(): number {
    return this.runningNs() - this.settledNs;
  }

  settle(): void {
    const { openNs } = this;
    this.account.cpuNs += openNs;
    this.settledNs += openNs;
  }
}

/** One host's accounts. A thread's time on a core goes to its own account, less what it books to others. */
export class Meter {
  private readonly accounts = new Map<string, Account>();
  private readonly threads: Tab[] = [];

  account(owner: string, category: CpuCategory): Account {
    const key = `${owner} ${category}`;
    const account = this.accounts.get(key) ?? { owner, category, cpuNs: 0, copiedBytes: 0 };
    this.accounts.set(key, account);
    return account;
  }

  watch(account: Account, runningNs: () => number): Tab {
    const tab = new Tab(account, runningNs);
    this.threads.push(tab);
    return tab;
  }

  /** The totals so far, in the order in which the accounts were opened. `guestNs` gives the time of a VM's vCPUs. */
  read(guestNs: (vm: string) => number): Account[] {
    const totals = new Map([...this.accounts.values()].map((account) => [account, { ...account }]));
    for (const { account, openNs } of this.threads) (totals.get(account) as Account).cpuNs += openNs;
    for (const total of totals.values()) if (total.category === 'guest') total.cpuNs += guestNs(total.owner);
    return [...totals.values()];
  }
}

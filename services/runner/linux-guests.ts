import type { HostPlan } from '../../emulator/host/plan.js';
import type { RunPlan } from '../../emulator/scenario/compile.js';
import type { LinuxUse, Machines } from '../linux/machines.js';
import { Failure } from '../system/failure.js';

/** The Linux guests of `hosts`, if they have any. A service runs its clients' programs only if its operator says so. */
export async function linuxGuestsOf(
  plan: RunPlan,
  hosts: readonly HostPlan[],
  use: LinuxUse | undefined,
): Promise<Machines | undefined> {
  const guest = hosts.flatMap(({ guests }) => guests).find(({ linux }) => linux);
  if (guest === undefined) return undefined;
  if (use !== undefined) return new (await import('../linux/machines.js')).Machines(plan, use);
  throw new Failure(
    `${guest.name} is a Linux guest, and this service does not run its clients' programs. ` +
      'Use "hyperbed run", or give --linux to "serve" or to each "agent", as compose/linux.yaml does.',
  );
}

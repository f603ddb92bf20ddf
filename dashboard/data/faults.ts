import { request, runPath } from './api.js';
import type { LiveEntry } from './types.js';

/** As a scenario writes it. */
export type Fault = Readonly<Record<string, unknown>>;

export function addFault(runId: string, fault: Fault): Promise<unknown> {
  return request('POST', runPath(runId, 'faults'), fault);
}

/** Without a name, all of them. */
export function clearFault(runId: string, ...name: [string] | []): Promise<unknown> {
  return request('DELETE', runPath(runId, 'faults', ...name));
}

/**
 * Changes one setting of a host or a VM, and ends the live faults that changed it before. Going back to `original`
 * takes no fault, unless one of the scenario's own is in the way.
 */
export async function changeSetting(
  runId: string,
  place: Fault,
  key: string,
  value: unknown,
  original: unknown,
): Promise<void> {
  const rivals = (await request<LiveEntry[]>('GET', runPath(runId, 'faults'))).filter(
    ({ state, fault }) =>
      state === 'active' && key in fault && Object.keys(place).every((each) => fault[each] === place[each]),
  );
  // One that sets more than this is left for the rest that it does.
  const common = ['name', 'at', 'for', key, ...Object.keys(place)];
  const replaced = rivals.filter(
    ({ live, fault }) => live && Object.keys(fault).every((each) => common.includes(each)),
  );
  if (value !== original || replaced.length < rivals.length) await addFault(runId, { ...place, [key]: value });
  for (const { name } of replaced) await clearFault(runId, name);
}

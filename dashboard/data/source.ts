import { request, runPath } from './api.js';
import { Feed } from './feed.js';
import { safeRecord, safeSample } from './names.js';
import type { Layout, Report, RunRecord, Sample, Timeline } from './types.js';

const embedded = document.getElementById('report')?.textContent;

/** Present if the page is a report, which has one run in it and no controller behind it. */
export const REPORT: Report | undefined = embedded ? JSON.parse(embedded) : undefined;

export const feed = new Feed();

export async function recordOf(id: string): Promise<RunRecord> {
  return safeRecord(REPORT?.record ?? (await request('GET', runPath(id))));
}

export async function layoutsOf(id: string): Promise<readonly Layout[]> {
  return REPORT?.scenes.map(({ layout }) => layout) ?? request('GET', runPath(id, 'layouts'));
}

export async function samplesOf(id: string, limit?: number): Promise<readonly Sample[]> {
  const path = `${runPath(id, 'samples')}${limit ? `?limit=${limit}` : ''}`;
  return (REPORT?.samples ?? (await request<Sample[]>('GET', path))).map(safeSample);
}

export async function timelineOf(id: string, variant: string, host: string): Promise<Timeline | null> {
  if (REPORT) return REPORT.scenes.find(({ layout }) => layout.variant === variant)?.timelines[host] ?? null;
  return request('GET', `${runPath(id, 'timeline')}?${new URLSearchParams({ variant, host })}`);
}

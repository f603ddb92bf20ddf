export type { Arrival, Switch, Timeline } from '../../emulator/host/timeline.js';
export type { JourneyPart } from '../../emulator/net/journey.js';
export type { RunResult } from '../../emulator/run/result.js';
export type { FaultEntry, FaultResult } from '../../emulator/run/timeline.js';
export type { Problem } from '../../emulator/scenario/problem.js';
export type { Report } from '../../services/dashboard/page.js';
export type { HostLayout, Layout, VmLayout } from '../../services/runner/layout.js';
export type { Sample } from '../../services/runner/sample.js';
export type { RunRecord, RunSummary } from '../../services/store/store.js';

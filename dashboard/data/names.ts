import type { RunRecord, Sample } from './types.js';

// Users choose the keys of these records. A VM called "constructor" that is absent from one must be found absent.

function bare(...records: (object | undefined)[]): void {
  for (const record of records) if (record) Object.setPrototypeOf(record, null);
}

export function safeSample(sample: Sample): Sample {
  const { workloads, recent, vms, hosts, frames, gauges } = sample;
  bare(workloads, recent, vms, hosts, frames, gauges?.nics, gauges?.cwndSegments);
  return sample;
}

export function safeRecord(record: RunRecord): RunRecord {
  bare(record.agents);
  for (const { workloads, vms, hosts, faults = [] } of record.result?.runs ?? []) {
    bare(workloads, vms, hosts, ...faults.map((fault) => fault.workloads));
  }
  return record;
}

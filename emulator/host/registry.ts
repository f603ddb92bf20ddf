import type { SchedulerDefinition } from '../cpu/scheduler.js';
import { BUILT_IN_SCHEDULERS } from '../cpu/schedulers/index.js';
import { assert } from '../engine/assert.js';
import type { FaultDefinition } from '../faults/fault.js';
import { BUILT_IN_FAULTS } from '../faults/index.js';
import { BUILT_IN_WORKLOADS } from '../workloads/index.js';
import type { WorkloadDefinition } from '../workloads/workload.js';

/** A user's own schedulers, workloads and faults. A `--plugin` file exports one as its default. */
export interface Plugin {
  readonly schedulers?: readonly SchedulerDefinition[];
  readonly workloads?: readonly WorkloadDefinition[];
  readonly faults?: readonly FaultDefinition[];
}

/** The schedulers, workloads and faults that a scenario may name. */
export class Registry {
  readonly schedulers: readonly SchedulerDefinition[];
  readonly workloads: readonly WorkloadDefinition[];
  readonly faults: readonly FaultDefinition[];

  /** A plugin may take a built-in's name, so that a later release cannot break it by adding one. */
  constructor(plugins: readonly Plugin[] = []) {
    this.schedulers = latest([...BUILT_IN_SCHEDULERS, ...plugins.flatMap((plugin) => plugin.schedulers ?? [])]);
    this.workloads = latest([...BUILT_IN_WORKLOADS, ...plugins.flatMap((plugin) => plugin.workloads ?? [])]);
    this.faults = latest([...BUILT_IN_FAULTS, ...plugins.flatMap((plugin) => plugin.faults ?? [])]);
  }

  fault(type: string): FaultDefinition {
    return named(this.faults, type);
  }

  scheduler(type: string): SchedulerDefinition {
    return named(this.schedulers, type);
  }

  workload(type: string): WorkloadDefinition {
    return named(this.workloads, type);
  }
}

function latest<Definition extends { type: string }>(definitions: readonly Definition[]): Definition[] {
  return [...new Map(definitions.map((definition) => [definition.type.toLowerCase(), definition])).values()];
}

function named<Definition extends { type: string }>(definitions: readonly Definition[], type: string): Definition {
  const definition = definitions.find((each) => each.type === type);
  assert(definition, `the plan's type "${type}" is registered`);
  return definition;
}

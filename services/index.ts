// The library's whole public surface. What is exported here keeps working in every later release.

export {
  type Core,
  type Decision,
  defineScheduler,
  type Scheduler,
  type SchedulerDefinition,
  type SchedulerHost,
  type SchedulerTimer,
  type Vcpu,
  type Vm,
} from '../emulator/cpu/scheduler.js';
export type { Option, Options, OptionValues } from '../emulator/engine/options.js';
export { defineFault, type FaultDefinition, type FaultSite } from '../emulator/faults/fault.js';
export type { File } from '../emulator/guest/block/file.js';
export type { DatagramSocket } from '../emulator/guest/datagram-socket.js';
export type { Datagram } from '../emulator/guest/ip.js';
export type { Listener } from '../emulator/guest/tcp/listener.js';
export type { StreamSocket } from '../emulator/guest/tcp/socket.js';
export type { Thread } from '../emulator/guest/thread.js';
export type { Plugin } from '../emulator/host/registry.js';
export type { Result, RunResult } from '../emulator/run/result.js';
export { type Problem, ScenarioError } from '../emulator/scenario/problem.js';
export type { WorkloadFigures } from '../emulator/workloads/figures.js';
export type { Tally } from '../emulator/workloads/tally.js';
export { defineWorkload, type Guest, type WorkloadDefinition } from '../emulator/workloads/workload.js';
export type { Progress, RunOptions } from './runner/execute.js';
export { run } from './runner/run.js';
export { type LoadOptions, loadScenario, parseScenario, type Scenario } from './runner/scenario.js';

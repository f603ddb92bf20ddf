import * as z from 'zod';
import { MOST_SAMPLES, RUN_ID, RUN_STATES } from '../store/store.js';

// The API's bodies. They check what comes in, and describe both directions in OpenAPI.

const runId = z.string().regex(RUN_ID);
const open = z.record(z.string(), z.unknown());

export const SubmissionBody = z
  .strictObject({
    scenario: z
      .union([z.string(), open])
      .optional()
      .describe('The scenario, as YAML or JSON text or as an object. It is never a path.'),
    shipped: z.string().optional().describe("A shipped scenario's name, in place of scenario."),
    file: z.string().max(4096).optional().describe('How messages name the text. Nothing is read from it.'),
    set: open.optional().describe('Values by dotted path, as --set gives them.'),
    variants: z.array(z.string()).optional(),
    seed: z.int().min(0).optional(),
    background: z
      .boolean()
      .optional()
      .describe('It waits for agents, gives way to any other run, and then starts afresh.'),
  })
  .refine(
    ({ scenario, shipped }) => (scenario === undefined) !== (shipped === undefined),
    'give either "scenario" or "shipped"',
  );

export const ListQuery = z.strictObject({
  limit: z.coerce.number().int().min(1).max(1000).default(100),
  before: runId.optional().describe('The last id of the page before.'),
});

export const SamplesQuery = z.object({
  limit: z.coerce.number().int().min(1).max(MOST_SAMPLES).optional().describe('Only this many, the latest.'),
});

export const TimelineQuery = z.strictObject({
  variant: z.string().optional().describe('By default the first.'),
  host: z.string().optional().describe('By default the first that has VMs.'),
});

export const CheckBody = z.strictObject({
  scenario: z.string().describe('YAML or JSON text.'),
  file: z.string().max(4096).optional(),
  set: open.optional(),
});

export const RunSummaryShape = z.object({
  id: runId,
  scenario: z.string(),
  variants: z.array(z.string()),
  state: z.enum(RUN_STATES),
  createdAt: z.string(),
  startedAt: z.string().optional(),
  endedAt: z.string().optional(),
  error: z.string().optional(),
  progress: z.number(),
  agents: z.record(z.string(), z.string()).optional().describe('For each host, the agent that ran it.'),
});

export const RunShape = RunSummaryShape.extend({
  submission: z.looseObject({ scenario: z.string(), file: z.string() }),
  result: z
    .looseObject({ format: z.int(), scenario: z.string(), partial: z.boolean().optional(), runs: z.array(open) })
    .optional()
    .describe('What "hyperbed run --json" prints. It is partial until the run is done.'),
});

export const SampleShape = z.object({
  variant: z.string(),
  atMs: z.number(),
  workloads: open,
  recent: open.optional().describe("Each workload's figures since the sample before."),
  vms: open,
  hosts: open,
  frames: open,
  faults: z.array(open).optional().describe('Those under way since the sample before.'),
  fidelity: open,
  gauges: open.optional(),
});

export const LayoutShape = z.looseObject({ variant: z.string(), hosts: z.array(open), workloads: z.array(open) });

export const TimelineShape = z.object({
  toNs: z.number(),
  runners: z.array(open),
  cores: z.array(open),
  rings: z.array(open),
});

export const SchedulerShape = z.object({ type: z.string(), description: z.string().optional() });

export const AgentShape = z.object({
  id: z.string(),
  name: z.string(),
  version: z.string(),
  host: z.string().optional().describe('The host that it is running.'),
  cpuSeconds: z.number(),
  memoryBytes: z.number(),
});

export const HealthShape = z.object({ healthy: z.boolean(), version: z.string(), problems: z.array(z.string()) });

const problems = z.array(
  z.object({
    source: z.string(),
    line: z.int().optional(),
    column: z.int().optional(),
    key: z.string(),
    message: z.string(),
  }),
);

export const CheckShape = z.object({ variants: z.array(z.string()), problems });

export const ErrorShape = z.object({
  error: z.string(),
  problems: problems.optional().describe("A scenario's mistakes."),
});

import { stringify } from 'yaml';
import * as z from 'zod';
import { unknownName } from '../../emulator/engine/suggest.js';
import { replayOf } from '../chaos/replay.js';
import type { RunRecord } from '../store/store.js';
import { Conflict, NotFound } from '../system/failure.js';
import type { Controller } from './controller.js';
import type { Route } from './routes.js';

const fault = z.looseObject({}).describe('As in a scenario\'s "faults". Its "at" counts from now.');
const FaultsBody = z.union([fault, z.array(fault).min(1)], 'send one fault, or a list of them');
const ReplayQuery = z.strictObject({
  variant: z.string().optional().describe('Default: the last that had a live fault, or else the last.'),
});
const FaultShape = z.object({
  name: z.string(),
  type: z.string(),
  description: z.string(),
  state: z.enum(['scheduled', 'active', 'ended']),
  startMs: z.number().describe('Model time, from the start of the warm-up.'),
  endMs: z.number().optional().describe('Absent until it has ended.'),
  live: z.literal(true).optional(),
  fault,
});

export function faultRoutesOf(controller: Controller, runOf: (id?: string) => Promise<RunRecord>): Route[] {
  const { chaos } = controller;
  const answer = z.array(FaultShape);
  return [
    {
      method: 'POST',
      url: '/api/runs/:id/faults',
      summary: 'Add a fault, or a list of them: all or none. It answers when every host has them.',
      body: FaultsBody,
      status: 201,
      answer,
      handle: async ({ params, body }) => chaos.add((await runOf(params.id)).id, [FaultsBody.parse(body)].flat()),
    },
    {
      method: 'GET',
      url: '/api/runs/:id/faults',
      summary: "The faults of a run's latest variant.",
      answer,
      async handle({ params }) {
        const { id, result } = await runOf(params.id);
        const past = result?.runs.at(-1)?.faults ?? [];
        return chaos.list(id) ?? past.map(({ workloads: _workloads, ...entry }) => ({ ...entry, state: 'ended' }));
      },
    },
    {
      method: 'DELETE',
      url: '/api/runs/:id/faults',
      summary: 'End every fault, and call off those to come.',
      answer,
      handle: async ({ params }) => chaos.clear((await runOf(params.id)).id),
    },
    {
      method: 'DELETE',
      url: '/api/runs/:id/faults/:name',
      summary: 'End one fault, or a random schedule.',
      answer,
      handle: async ({ params }) => chaos.clear((await runOf(params.id)).id, params.name),
    },
    {
      method: 'GET',
      url: '/api/runs/:id/replay',
      summary: 'A scenario that replays a run, with its live faults.',
      query: ReplayQuery,
      answer: 'text/plain',
      async handle({ params, query }) {
        const { variant } = ReplayQuery.parse(query);
        const { submission, result: { runs = [] } = {} } = await runOf(params.id);
        if (runs.length === 0) throw new Conflict('this run has no result, so there is nothing to replay');
        const run =
          variant === undefined
            ? (runs.findLast(({ faults }) => faults?.some(({ live }) => live)) ?? runs.at(-1))
            : runs.find((each) => each.variant === variant);
        const names = runs.map((each) => each.variant);
        if (!run) throw new NotFound(unknownName('variant', variant ?? '', names));
        return stringify(replayOf(controller.compile(submission), run), { aliasDuplicateObjects: false });
      },
    },
  ];
}

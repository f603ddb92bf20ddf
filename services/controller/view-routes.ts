import * as z from 'zod';
import { ScenarioError } from '../../emulator/scenario/problem.js';
import type { RunRecord } from '../store/store.js';
import type { Controller } from './controller.js';
import type { Route } from './routes.js';
import { CheckBody, CheckShape, LayoutShape, SchedulerShape, TimelineQuery, TimelineShape } from './shapes.js';

/** What the dashboard needs beyond runs and their samples. */
export function viewRoutesOf(controller: Controller, runOf: (id?: string) => Promise<RunRecord>): Route[] {
  return [
    {
      method: 'GET',
      url: '/api/runs/:id/layouts',
      summary: "Each variant's hosts, VMs and workloads, as it starts.",
      answer: z.array(LayoutShape),
      handle: async ({ params }) => (await controller.scenes((await runOf(params.id)).id)).map(({ layout }) => layout),
    },
    {
      method: 'GET',
      url: '/api/runs/:id/timeline',
      summary: "The latest second of a host's schedule, or null if there is none.",
      query: TimelineQuery,
      answer: TimelineShape.nullable(),
      async handle({ params, query }) {
        const { variant, host } = TimelineQuery.parse(query);
        const scenes = await controller.scenes((await runOf(params.id)).id);
        const scene = scenes.find(({ layout }) => variant === undefined || layout.variant === variant);
        return (
          Object.entries(scene?.timelines ?? {}).find(([name]) => host === undefined || name === host)?.[1] ?? null
        );
      },
    },
    {
      method: 'GET',
      url: '/api/schedulers',
      summary: 'The schedulers that a scenario may name.',
      answer: z.array(SchedulerShape),
      handle: () => controller.schedulers,
    },
    {
      method: 'POST',
      url: '/api/check',
      summary: "A scenario's variants, or its mistakes. Nothing is run.",
      body: CheckBody,
      answer: CheckShape,
      handle({ body }): z.output<typeof CheckShape> {
        const { scenario, file = 'scenario', set } = CheckBody.parse(body);
        try {
          return { variants: [...controller.compile({ scenario, file, set }).variants], problems: [] };
        } catch (error) {
          if (error instanceof ScenarioError) return { variants: [], problems: [...error.problems] };
          throw error;
        }
      },
    },
  ];
}

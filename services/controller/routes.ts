import { readFile } from 'node:fs/promises';
import type { FastifyReply, FastifyRequest } from 'fastify';
import * as z from 'zod';
import { unknownName } from '../../emulator/engine/suggest.js';
import { shippedNames, shippedPath, thesisNames } from '../runner/scenario-file.js';
import { RUN_ID, type RunRecord, summaryOf } from '../store/store.js';
import { messageOf, NotFound } from '../system/failure.js';
import { VERSION } from '../system/package.js';
import type { Controller } from './controller.js';
import type { EventStream } from './event-stream.js';
import { faultRoutesOf } from './fault-routes.js';
import { metricsOf } from './metrics.js';
import {
  AgentShape,
  HealthShape,
  ListQuery,
  RunShape,
  RunSummaryShape,
  SampleShape,
  SamplesQuery,
  SubmissionBody,
} from './shapes.js';
import { viewRoutesOf } from './view-routes.js';

/** One operation: both what serves it and what OpenAPI says of it. */
export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly url: string;
  readonly summary: string;
  readonly query?: z.ZodObject;
  readonly body?: z.ZodType;
  /** 200 unless given. */
  readonly status?: number;
  /** The shape of its JSON, or a media type. */
  readonly answer?: z.ZodType | string;
  /** It needs no token. */
  readonly open?: boolean;
  handle(request: FastifyRequest<{ Params: Record<string, string> }>, reply: FastifyReply): unknown;
}

export function agentsOf({ roster }: Controller): z.output<typeof AgentShape>[] {
  return (roster?.agents ?? []).map(({ id, name, version, host, cpuSeconds, memoryBytes }) => ({
    id,
    name,
    version,
    host,
    cpuSeconds,
    memoryBytes,
  }));
}

function shippedText(name: string): Promise<string> {
  const names = /^thesis\b/.test(name) ? thesisNames() : shippedNames();
  if (!names.includes(name)) throw new NotFound(unknownName('shipped scenario', name, names));
  return readFile(shippedPath(name), 'utf8');
}

export function routesOf(controller: Controller, events: EventStream): Route[] {
  const runOf = async (id = ''): Promise<RunRecord> => {
    const record = RUN_ID.test(id) ? await controller.find(id) : undefined;
    if (!record) throw new NotFound('there is no such run: GET /api/runs lists them');
    return record;
  };
  return [
    {
      method: 'POST',
      url: '/api/runs',
      summary: 'Queue a run.',
      body: SubmissionBody,
      status: 201,
      answer: RunShape,
      async handle({ body }, reply) {
        const { scenario, shipped, file, background = false, ...options } = SubmissionBody.parse(body);
        const text =
          shipped !== undefined
            ? await shippedText(shipped)
            : typeof scenario === 'string'
              ? scenario
              : JSON.stringify(scenario, null, 1);
        const record = await controller.submit(
          { scenario: text, file: file ?? shipped ?? 'scenario', ...options },
          background,
        );
        reply.header('location', `/api/runs/${record.id}`);
        return record;
      },
    },
    {
      method: 'GET',
      url: '/api/runs',
      summary: 'List runs, the newest first.',
      query: ListQuery,
      answer: z.array(RunSummaryShape),
      handle({ query }) {
        const { limit, before } = ListQuery.parse(query);
        return controller.list(limit, before);
      },
    },
    {
      method: 'GET',
      url: '/api/runs/:id',
      summary: 'A run, with its result so far.',
      answer: RunShape,
      handle: ({ params }) => runOf(params.id),
    },
    {
      method: 'GET',
      url: '/api/runs/:id/samples',
      summary: "A run's time series, the oldest first.",
      query: SamplesQuery,
      answer: z.array(SampleShape),
      handle: async ({ params, query }) =>
        controller.samples((await runOf(params.id)).id, SamplesQuery.parse(query).limit),
    },
    ...viewRoutesOf(controller, runOf),
    {
      method: 'POST',
      url: '/api/runs/:id/stop',
      summary: 'Stop a run, and answer when it has ended.',
      answer: RunShape,
      async handle({ params }) {
        await controller.stop((await runOf(params.id)).id);
        return runOf(params.id);
      },
    },
    {
      method: 'DELETE',
      url: '/api/runs/:id',
      summary: 'Delete a run that has ended.',
      status: 204,
      async handle({ params: { id = '' } }, reply) {
        // A record that cannot be read can still be deleted.
        await runOf(id).catch((error) => (error instanceof NotFound ? Promise.reject(error) : undefined));
        await controller.remove(id);
        return reply.send();
      },
    },
    ...faultRoutesOf(controller, runOf),
    {
      method: 'GET',
      url: '/api/agents',
      summary: 'The agents that are alive.',
      answer: z.array(AgentShape),
      handle: () => agentsOf(controller),
    },
    {
      method: 'GET',
      url: '/api/scenarios',
      summary: "The shipped scenarios' names.",
      answer: z.array(z.string()),
      handle: () => [...shippedNames(), ...thesisNames()],
    },
    {
      method: 'GET',
      url: '/api/scenarios/:name',
      summary: "A shipped scenario's text.",
      answer: 'text/plain',
      handle: ({ params }) => shippedText(params.name ?? ''),
    },
    {
      method: 'GET',
      url: '/api/events',
      summary:
        'Server-sent events: run on each change of state, sample about once a second, agents when one comes or goes.',
      answer: 'text/event-stream',
      handle(_, reply) {
        const runs = controller.active.map(({ record }) => ['run', summaryOf(record)] as const);
        events.add(reply.hijack().raw, [['agents', agentsOf(controller)], ...runs]);
      },
    },
    {
      method: 'GET',
      url: '/healthz',
      summary: '200 if the store and NATS can be reached, and otherwise 503.',
      answer: HealthShape,
      open: true,
      async handle(_, reply) {
        const bus = controller.roster?.bus;
        const problems = await controller.store.ping().then(
          () => [] as string[],
          (error) => [messageOf(error)],
        );
        if (bus && !bus.connected) problems.push(`NATS at ${bus.where} is down. Start it again.`);
        return reply
          .code(problems.length > 0 ? 503 : 200)
          .send({ healthy: problems.length === 0, version: VERSION, problems });
      },
    },
    {
      method: 'GET',
      url: '/metrics',
      summary: 'Metrics for Prometheus.',
      answer: 'text/plain',
      async handle(_, reply) {
        const { type, text } = await metricsOf(controller);
        return reply.type(type).send(text);
      },
    },
  ];
}

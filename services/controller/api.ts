import { type FastifyInstance, type FastifyRequest, fastify } from 'fastify';
import type { Logger } from 'pino';
import * as z from 'zod';
import { LIMITS } from '../../emulator/scenario/limits.js';
import { ScenarioError } from '../../emulator/scenario/problem.js';
import { pageOf } from '../dashboard/page.js';
import { BadRequest, Conflict, Failure, messageOf, NotFound } from '../system/failure.js';
import { VERSION } from '../system/package.js';
import type { Controller } from './controller.js';
import type { EventStream } from './event-stream.js';
import { type Access, refusal } from './guard.js';
import { openApiOf } from './openapi.js';
import { type Route, routesOf } from './routes.js';

/** Room for the largest scenario, escaped as JSON. */
const BODY_LIMIT_BYTES = 2 * LIMITS.fileBytes;

export function apiOf(controller: Controller, events: EventStream, access: Access, log: Logger): FastifyInstance {
  const app = fastify({
    bodyLimit: BODY_LIMIT_BYTES,
    requestTimeout: 60_000,
    forceCloseConnections: true,
    exposeHeadRoutes: false,
  });
  const routes: Route[] = [
    ...routesOf(controller, events),
    {
      method: 'GET',
      url: '/api/openapi.json',
      summary: 'This description.',
      answer: z.looseObject({}),
      handle: () => openApiOf(routes),
    },
  ];
  const openUrls = routes.filter(({ open }) => open).map(({ url }) => url);

  app.addHook('onRequest', async (request, reply) => {
    reply.header('x-content-type-options', 'nosniff').header('cache-control', 'no-store');
    const open = openUrls.includes(request.routeOptions.url ?? '') || wantsPage(request);
    const refused = refusal(access, request.headers, !open);
    if (refused?.status === 401) reply.header('www-authenticate', 'Bearer');
    if (refused) return reply.code(refused.status).send({ error: refused.error });
  });
  // So that `curl --data-binary @mine.yaml` works.
  app.removeContentTypeParser('text/plain');
  app.addContentTypeParser(['application/yaml', 'text/yaml'], { parseAs: 'string' }, (_, scenario, done) =>
    done(null, { scenario }),
  );

  for (const { method, url, status = 200, handle } of routes) {
    app.route<{ Params: Record<string, string> }>({
      method,
      url,
      handler: async (request, reply) => handle(request, reply.code(status)),
    });
  }
  app.get('/', async (request, reply) => {
    reply.header('vary', 'accept');
    if (!wantsPage(request)) {
      return { hyperbed: VERSION, routes: routes.map(({ method, url, summary }) => `${method} ${url}: ${summary}`) };
    }
    const page = pageOf();
    // No other site may frame the page and have its buttons clicked.
    return reply
      .type('text/html; charset=utf-8')
      .header('content-security-policy', "frame-ancestors 'none'")
      .send(page);
  });
  app.setNotFoundHandler((_, reply) => reply.code(404).send({ error: 'there is no such route: GET / lists them' }));
  app.setErrorHandler((error, _, reply) => {
    const [status, body] = answerTo(error);
    if (status === 500) log.error({ err: error }, 'a request failed');
    return reply.code(status).send(body);
  });
  return app;
}

/** The dashboard needs no token, since it holds no data. It asks its user for one. */
function wantsPage({ routeOptions, headers }: FastifyRequest): boolean {
  return routeOptions.url === '/' && /\btext\/html\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(headers.accept ?? '');
}

function answerTo(error: unknown): [number, object] {
  if (error instanceof ScenarioError) return [400, { error: error.message, problems: error.problems }];
  if (error instanceof z.ZodError) {
    return [
      400,
      {
        error: error.issues.map(({ path, message }) => [path.join('.'), message].filter(Boolean).join(': ')).join('\n'),
      },
    ];
  }
  if (error instanceof BadRequest) return [400, { error: error.message }];
  if (error instanceof Failure)
    return [error instanceof NotFound ? 404 : error instanceof Conflict ? 409 : 503, { error: error.message }];
  const status = (error as { statusCode?: number }).statusCode ?? 500;
  if (status === 413) return [413, { error: `the body is over the limit of ${BODY_LIMIT_BYTES / 2 ** 20} MiB` }];
  if (status === 415) return [415, { error: 'send the body with Content-Type: application/json or application/yaml' }];
  return [status, { error: messageOf(error) }];
}

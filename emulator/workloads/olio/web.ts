import type { StreamSocket } from '../../guest/tcp/socket.js';
import type { Thread } from '../../guest/thread.js';
import { NfsClient } from '../nfs/client.js';
import type { NfsCall } from '../nfs/protocol.js';
import { readRecord, writeRecord } from '../records.js';
import type { Guest } from '../workload.js';
import { DatabaseLink } from './database.js';
import { HEADER_BYTES, PHOTO_BYTES, RESOURCE_NAMES, RESOURCES, type Resource, type ResourceName } from './site.js';

/** Estimates, for Apache alone and for the short script that serves a stored file. */
const STATIC_CYCLES = 200_000;
const FILE_SCRIPT_CYCLES = 1_000_000;

/** The store has a place of this size for each file. Olio loads a photo for each of 40,000 people to serve 400 users. */
const PLACE_BYTES = 2 ** Math.ceil(Math.log2(PHOTO_BYTES));
const PLACES = 40_000;
export const STORE_BYTES = PLACES * PLACE_BYTES;

interface WebOptions {
  readonly db: string;
  readonly files: string;
  readonly workers: number;
  readonly pageCycles: number;
}

/** Something that a request waits for. */
type Step = (then: (worked: boolean) => void) => void;

/** Apache with PHP: a worker takes one connection at a time, and waits for each statement and each call to the store. */
export function serveWeb(guest: Guest, { db, files, workers, pageCycles }: WebOptions): void {
  const listener = guest.listen();
  const cyclesOf = { page: pageCycles, file: FILE_SCRIPT_CYCLES, static: STATIC_CYCLES };
  let mount = new NfsClient(guest, files);

  const stepsOf = (resource: Resource, thread: Thread, database: DatabaseLink): Step[] => {
    const { handler, statements = 0, commits = 0 } = resource;
    if (mount.closed) mount = new NfsClient(guest, files);
    const waits = [
      ...Array.from({ length: statements }, (_, index): Step => {
        return (then) => database.execute(index >= statements - commits, then);
      }),
      ...storeCalls(resource, () => guest.random()).map((call): Step => {
        return (then) => mount.call(thread, call, then);
      }),
    ];
    // A script works before, between and after its waits.
    const work: Step = (then) => thread.compute(cyclesOf[handler] / (waits.length + 1), () => then(true));
    return [work, ...waits.flatMap((wait) => [wait, work])];
  };

  const startWorker = (): void => {
    const thread = guest.thread();
    const database = new DatabaseLink(guest, thread, db);
    const accept = (): void => listener.accept(thread, serve);
    const serve = (socket: StreamSocket): void => {
      socket.noDelay = true;
      readRecord(socket, thread, (request) => {
        if (request === undefined) return socket.end(thread, accept);
        const resource = RESOURCES[RESOURCE_NAMES[request.kind] as ResourceName];
        const response = { ...request, sizeBytes: HEADER_BYTES + resource.responseBytes };
        takeSteps(stepsOf(resource, thread, database), (worked) => {
          if (worked) writeRecord(socket, thread, response, () => serve(socket));
          else socket.abort(thread, accept);
        });
      });
    };
    accept();
  };
  for (let worker = 0; worker < workers; worker++) startWorker();
}

/** Opening a file asks for its attributes even if it is cached, and closing a new one commits it. */
function storeCalls({ handler, cold, responseBytes, uploadsBytes = [] }: Resource, random: () => number): NfsCall[] {
  const place = (): number => Math.floor(random() * PLACES) * PLACE_BYTES;
  const bare = (procedure: NfsCall['procedure']): NfsCall => ({ procedure, offset: 0, sizeBytes: 0 });
  const calls = handler === 'file' ? [bare('getattr')] : [];
  if (cold) calls.push({ procedure: 'read', offset: place(), sizeBytes: responseBytes });
  for (const sizeBytes of uploadsBytes) {
    calls.push(bare('create'), { procedure: 'write', offset: place(), sizeBytes }, bare('commit'));
  }
  return calls;
}

function takeSteps(steps: readonly Step[], then: (worked: boolean) => void, index = 0): void {
  const step = steps[index];
  if (step === undefined) then(true);
  else step((worked) => (worked ? takeSteps(steps, then, index + 1) : then(false)));
}

/** Something outside the model that went wrong. The message names it and the fix, so it needs no stack trace. */
export class Failure extends Error {}

/** A flag or a request that cannot be right. */
export class BadRequest extends Failure {}

/** The request is sound, but the cluster or the run is in no state for it. */
export class Conflict extends Failure {}

export class NotFound extends Failure {}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // Node reports a refused connection to a name with two addresses as an AggregateError with no message.
  return error.message || String((error as NodeJS.ErrnoException).code ?? error.name);
}

/** A URL without its user, password or token, for messages and logs. */
export function redacted(url: string): string {
  return url.replace(/^(\w+:\/\/)?.*@/, '$1');
}

import { remembered } from '../theme.js';

const TOKEN_KEY = 'hyperbed.token';

/** The controller is up but its store is not, so asking again after this long may help. */
export class Outage extends Error {
  static readonly RETRY_MS = 2000;
}

let token = remembered(() => sessionStorage, TOKEN_KEY);

export function setToken(value: string): void {
  token = remembered(() => sessionStorage, TOKEN_KEY, value);
}

export function hasToken(): boolean {
  return token !== undefined;
}

/** Paths are relative, so that the page works behind a proxy that gives it a prefix. */
export function send(method: string, path: string, body?: object, signal?: AbortSignal): Promise<Response> {
  return fetch(`api/${path}`, {
    method,
    headers: {
      ...(body && { 'content-type': 'application/json' }),
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: body && JSON.stringify(body),
    signal,
  });
}

/** Rejects with the controller's own words. */
export async function request<Answer>(method: string, path: string, body?: object): Promise<Answer> {
  const response = await send(method, path, body).catch(() => {
    throw new Error('the controller does not answer');
  });
  const json = response.headers.get('content-type')?.includes('json');
  const answer = await (json ? response.json() : response.text());
  if (response.ok) return answer;
  throw new (response.status === 503 ? Outage : Error)(answer?.error ?? `the controller answered ${response.status}`);
}

export function runPath(id: string, ...rest: string[]): string {
  return ['runs', id, ...rest].map(encodeURIComponent).join('/');
}

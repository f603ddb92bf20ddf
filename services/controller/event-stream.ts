import type { ServerResponse } from 'node:http';

/** Short, so that a reader can soon tell a quiet controller from one that hangs. */
const KEEP_ALIVE_MS = 2000;
/** A reader that falls this far behind is cut off, and may connect again. */
const MOST_UNREAD_BYTES = 8 * 2 ** 20;

/** Server-sent events for any number of readers, none of which can slow a run. */
export class EventStream {
  private readonly readers = new Set<ServerResponse>();
  private readonly ticker = setInterval(() => this.write(': alive\n\n'), KEEP_ALIVE_MS).unref();

  /** Takes over a response, and starts it with the state of things. */
  add(response: ServerResponse, opening: readonly (readonly [string, unknown])[]): void {
    response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' });
    response.write(`retry: 1000\n\n${opening.map(([event, data]) => format(event, data)).join('')}`);
    this.readers.add(response);
    response.on('close', () => this.readers.delete(response));
  }

  send(event: string, data: unknown): void {
    if (this.readers.size > 0) this.write(format(event, data));
  }

  close(): void {
    clearInterval(this.ticker);
    for (const reader of this.readers) reader.end();
    this.readers.clear();
  }

  private write(text: string): void {
    for (const reader of this.readers) {
      if (reader.writableLength > MOST_UNREAD_BYTES) reader.destroy();
      else reader.write(text);
    }
  }
}

/** JSON holds no line break, so users' text cannot start an event of its own. */
function format(event: string, data: unknown): string {
  return `event: ${event}\ndata: ${JSON.stringify(data)}\n\n`;
}

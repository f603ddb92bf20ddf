import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, Socket } from 'node:net';
import { Failure, messageOf } from '../system/failure.js';

const WATCH_EVERY_MS = 100;
/** Once the run is over, a connection is closed when it has been idle for this long. */
const PATIENCE_MS = 1000;

interface Target {
  serves(): boolean;
  /** The descriptor of a new connection to the guest. */
  dial(): number;
}

/** A port on this machine's loopback, whose connections go on through the emulated network. */
export class Publication {
  private readonly sockets = new Set<Socket>();
  private readonly waiting: Socket[] = [];
  private watch: NodeJS.Timeout | undefined = undefined;
  private target: Target | undefined = undefined;
  private served = false;

  static async listen(port: number): Promise<Publication> {
    const server = createServer({ allowHalfOpen: true, pauseOnConnect: true, noDelay: true });
    await once(server.listen(port, '127.0.0.1'), 'listening').catch((error) => {
      throw new Failure(`--publish: ${messageOf(error)}. Choose another port, as in --publish 0:${port}.`);
    });
    return new Publication(server);
  }

  private constructor(private readonly server: Server) {
    server.on('connection', (outer) => {
      this.waiting.push(this.track(outer));
      this.admit();
    });
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  /** Connections wait until the guest first serves the port. */
  open(target: Target): void {
    this.target = target;
    this.watch = setInterval(() => this.admit(), WATCH_EVERY_MS);
  }

  /** Takes no more connections. What a guest has sent is still passed on to a client that is reading. */
  close(): void {
    clearInterval(this.watch);
    this.server.close();
    for (const socket of this.sockets) socket.setTimeout(PATIENCE_MS, () => socket.destroy());
  }

  private admit(): void {
    const { target, waiting } = this;
    if (target === undefined || waiting.length === 0) return;
    this.served ||= target.serves();
    if (this.served) for (const outer of waiting.splice(0)) this.relay(outer, target);
  }

  private track(socket: Socket): Socket {
    this.sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
  }

  private relay(outer: Socket, target: Target): void {
    let inner: Socket;
    try {
      inner = this.track(
        new Socket({ fd: target.dial(), readable: true, writable: true, allowHalfOpen: true }).setNoDelay(),
      );
    } catch {
      // The guests are gone, or this process has no descriptor left. Either way the client is told.
      outer.resetAndDestroy();
      return;
    }
    for (const [from, to] of [
      [outer, inner],
      [inner, outer],
    ] as const) {
      from.on('error', () => to.destroyed || to.resetAndDestroy()).pipe(to);
    }
  }
}

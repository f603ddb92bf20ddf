import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import {
  type ConnectionOptions,
  connect,
  credsAuthenticator,
  Events,
  type NatsConnection,
  type Subscription,
} from 'nats';
import { BadRequest, Failure, messageOf, redacted } from '../system/failure.js';

export interface BusAddress {
  /** `nats://host:port` or `tls://host:port`, with `user:password@` or `token@` if the server wants them. */
  readonly url: string;
  /** A NATS credentials file. */
  readonly creds?: string | undefined;
}

const GZIP_ABOVE_BYTES = 1024;
const GZIP_MAGIC = 0x1f;

export function encodeJson(message: unknown): Uint8Array {
  const json = Buffer.from(JSON.stringify(message));
  return json.length > GZIP_ABOVE_BYTES ? gzipSync(json) : json;
}

export function decodeJson<Message>(bytes: Uint8Array): Message {
  const json = bytes[0] === GZIP_MAGIC ? gunzipSync(bytes) : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return JSON.parse(json.toString());
}

/** A connection to NATS that carries JSON and bytes, and keeps count of its interruptions. */
export class Bus {
  connected = true;
  /** Core NATS loses messages only when a connection breaks, a slow consumer's included. So this tells of every loss. */
  breaks = 0;
  /** Hears of a message that could not be read or handled. */
  onError: (error: unknown) => void = () => {};

  private constructor(
    readonly connection: NatsConnection,
    readonly where: string,
  ) {
    void this.watch();
  }

  /** `flag` is where the user gave the address. */
  static async connect(address: BusAddress, name: string, flag = '--nats'): Promise<Bus> {
    const where = redacted(address.url);
    const options = optionsOf(address);
    try {
      const patience = {
        maxReconnectAttempts: -1,
        reconnectTimeWait: 300,
        pingInterval: 5000,
        ignoreAuthErrorAbort: true,
      };
      return new Bus(await connect({ ...options, ...patience, name, timeout: 5000 }), where);
    } catch (error) {
      if (/authori[sz]ation|authentication/i.test(messageOf(error))) {
        throw new Failure(
          `NATS at ${where} refused the credentials. Put user:password@ or token@ in the URL, or give --creds FILE.`,
        );
      }
      throw new Failure(
        `NATS does not answer at ${where} (${messageOf(error)}). Start nats-server there, or correct ${flag}. On Debian: apt-get install nats-server.`,
      );
    }
  }

  get maxPayloadBytes(): number {
    return this.connection.info?.max_payload ?? 2 ** 20;
  }

  publishBytes(subject: string, bytes: Uint8Array): void {
    if (bytes.length > this.maxPayloadBytes) {
      throw new Failure(
        `a message of ${bytes.length} bytes is over the NATS server's limit of ${this.maxPayloadBytes}. Raise its max_payload.`,
      );
    }
    if (!this.connection.isClosed()) this.connection.publish(subject, bytes);
  }

  publish(subject: string, message: unknown): void {
    this.publishBytes(subject, encodeJson(message));
  }

  subscribeBytes(subject: string, take: (bytes: Uint8Array) => void): Subscription {
    return this.connection.subscribe(subject, {
      callback: (error, message) => {
        // An exception here would end the client's reader, and with it every subscription.
        try {
          if (error) throw error;
          take(message.data);
        } catch (thrown) {
          this.onError(thrown);
        }
      },
    });
  }

  subscribe<Message>(subject: string, take: (message: Message) => void): Subscription {
    return this.subscribeBytes(subject, (bytes) => take(decodeJson(bytes)));
  }

  /** Sends what is buffered, if the server takes it soon, and disconnects. */
  async close(): Promise<void> {
    const soon = new Promise((resolve) => setTimeout(resolve, 500).unref());
    if (this.connected) await Promise.race([this.connection.flush().catch(() => {}), soon]);
    await this.connection.close();
  }

  private async watch(): Promise<void> {
    for await (const { type } of this.connection.status()) {
      if (type !== Events.Disconnect && type !== Events.Reconnect) continue;
      this.connected = type === Events.Reconnect;
      this.breaks++;
    }
  }
}

function optionsOf({ url, creds }: BusAddress): ConnectionOptions {
  const full = url.includes('://') ? url : `nats://${url}`;
  const parsed = URL.canParse(full) ? new URL(full) : undefined;
  if (!parsed?.hostname || !['nats:', 'tls:'].includes(parsed.protocol)) {
    throw new BadRequest(`"${redacted(url)}" is no NATS address: write nats://HOST:PORT or tls://HOST:PORT`);
  }
  const options: ConnectionOptions = { servers: parsed.host, ...(parsed.protocol === 'tls:' && { tls: {} }) };
  const [user, pass] = [parsed.username, parsed.password].map(decodeURIComponent);
  if (user) Object.assign(options, pass ? { user, pass } : { token: user });
  try {
    if (creds) options.authenticator = credsAuthenticator(readFileSync(creds));
  } catch (error) {
    throw new BadRequest(`--creds: ${messageOf(error)}`);
  }
  return options;
}

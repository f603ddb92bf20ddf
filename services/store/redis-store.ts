import { type ChainableCommander, Redis } from 'ioredis';
import type { Entries } from '../chaos/journal.js';
import type { Sample } from '../runner/sample.js';
import type { Scene } from '../runner/scene.js';
import { BadRequest, Failure, messageOf, redacted } from '../system/failure.js';
import { MOST_SAMPLES, pack, type RunRecord, type RunSummary, type Store, summaries, unpack } from './store.js';

/** A sorted set of ids, all with the same score, so that it is ordered by the ids themselves. */
const INDEX = 'hyperbed:runs';
const JOURNAL = 'hyperbed:faults';
const runKey = (id: string): string => `hyperbed:run:${id}`;
const samplesKey = (id: string): string => `hyperbed:samples:${id}`;
const scenesKey = (id: string): string => `hyperbed:scenes:${id}`;

export class RedisStore implements Store {
  private lastError: unknown = undefined;

  private constructor(
    private readonly redis: Redis,
    private readonly where: string,
  ) {
    redis.on('error', (error) => {
      this.lastError = error;
    });
  }

  static async open(url: string): Promise<RedisStore> {
    if (!/^rediss?:\/\//.test(url) || !URL.canParse(url))
      throw new BadRequest(`"${redacted(url)}" is no Redis address: write redis://HOST:PORT`);
    // Commands fail at once while Redis is away, and their callers retry. A queue here would only hide the outage.
    const redis = new Redis(url, {
      lazyConnect: true,
      enableOfflineQueue: false,
      commandTimeout: 5000,
      connectTimeout: 5000,
      retryStrategy: () => 300,
    });
    const store = new RedisStore(redis, redacted(url));
    try {
      await redis.connect();
    } catch (error) {
      redis.disconnect();
      throw store.failure(store.lastError ?? error);
    }
    return store;
  }

  save(record: RunRecord): Promise<void> {
    return this.transact((multi) => multi.set(runKey(record.id), pack(record)).zadd(INDEX, 0, record.id));
  }

  async load(id: string): Promise<RunRecord | undefined> {
    const text = await this.guarded(this.redis.get(runKey(id)));
    return text === null ? undefined : unpack(text, `the Redis key ${runKey(id)}`);
  }

  async list(limit: number, before?: string): Promise<RunSummary[]> {
    return summaries(
      this,
      await this.guarded(this.redis.zrevrangebylex(INDEX, before ? `(${before}` : '+', '-', 'LIMIT', 0, limit)),
    );
  }

  remove(id: string): Promise<void> {
    return this.transact((multi) => multi.zrem(INDEX, id).del(runKey(id), samplesKey(id), scenesKey(id)));
  }

  append(id: string, sample: Sample): Promise<void> {
    return this.transact((multi) => multi.rpush(samplesKey(id), pack(sample)).ltrim(samplesKey(id), -MOST_SAMPLES, -1));
  }

  async samples(id: string, limit = MOST_SAMPLES): Promise<Sample[]> {
    const lines = await this.guarded(this.redis.lrange(samplesKey(id), -limit, -1));
    return lines.map((line) => unpack(line, `the Redis key ${samplesKey(id)}`));
  }

  saveScenes(id: string, scenes: readonly Scene[]): Promise<void> {
    return this.transact((multi) => multi.set(scenesKey(id), pack(scenes)));
  }

  async scenes(id: string): Promise<Scene[]> {
    const text = await this.guarded(this.redis.get(scenesKey(id)));
    return text === null ? [] : unpack(text, `the Redis key ${scenesKey(id)}`);
  }

  saveJournal(entries: Entries): Promise<void> {
    return this.transact((multi) => multi.set(JOURNAL, pack(entries)));
  }

  async journal(): Promise<Entries | undefined> {
    const text = await this.guarded(this.redis.get(JOURNAL));
    return text === null ? undefined : unpack(text, `the Redis key ${JOURNAL}`);
  }

  async ping(): Promise<void> {
    await this.guarded(this.redis.ping());
  }

  async close(): Promise<void> {
    this.redis.disconnect();
  }

  private async transact(commands: (multi: ChainableCommander) => ChainableCommander): Promise<void> {
    const error = (await this.guarded(commands(this.redis.multi()).exec()))?.find(([each]) => each)?.[0];
    if (error) throw this.failure(error);
  }

  private guarded<Value>(reply: Promise<Value>): Promise<Value> {
    return reply.catch((error) =>
      Promise.reject(this.failure(this.redis.status === 'ready' ? error : 'not connected')),
    );
  }

  private failure(error: unknown): Failure {
    const fix = /NOAUTH|WRONGPASS/.test(messageOf(error))
      ? 'Put its password in the URL, as redis://:PASSWORD@HOST.'
      : 'Start redis-server there, or correct --redis. On Debian: apt-get install redis-server.';
    return new Failure(`Redis at ${this.where} cannot be used (${messageOf(error)}). ${fix}`);
  }
}

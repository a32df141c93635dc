import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Cache, createCache } from 'stillwarm';
import { cachedListener } from 'stillwarm/node';
import { MemoryClient } from './client.js';

/** Short, since the sweep's timer runs on real time. The cache's clock stands still until `expireAll`. */
const TTL_MS = 1000;

/** A cache of small responses, each tagged with the first segment of its path. */
export class Shop {
  readonly cache: Cache;
  readonly client: MemoryClient;
  /** How many products have been asked for, and so the next one's number. */
  products = 0;
  #time = 0;

  constructor(maxBytes: number) {
    this.cache = createCache({ maxBytes, now: () => this.#time });
    this.client = new MemoryClient(
      cachedListener(this.cache, (_req, res) => res.end('twenty bytes of body'), {
        ttl: TTL_MS,
        staleIfError: `${TTL_MS / 2}ms`,
        tags: (req) => [req.url?.split('/')[1] ?? ''],
      }),
    );
  }

  /** Of one width, so that every entry weighs the same. */
  getProduct(id: number): Promise<void> {
    return this.client.get(`/products/${String(id).padStart(8, '0')}`);
  }

  addProduct(): Promise<void> {
    return this.getProduct(this.products++);
  }

  async fillTo(entries: number): Promise<void> {
    for (let missing = entries - this.cache.stats().entries; missing > 0; missing--) {
      await this.addProduct();
      if (missing % 1000 === 0) await nextTurn();
    }
  }

  expireAll(): void {
    this.#time += 2 * TTL_MS;
  }
}

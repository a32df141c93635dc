/** The part of `Map` that a `ShardedMap` has too. */
export interface MapLike<K, V> {
  readonly size: number;
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
  delete(key: K): boolean;
  values(): Iterable<V>;
}

const SHARDS = 32;

/** Up to here a rehash takes well under a millisecond, and one map saves hashing each key for its shard. */
export const LARGEST_UNSHARDED = 8192;

/**
 * A `Map` rehashes all its keys in one step as it grows, shrinks or churns, which at a million keys stops the event
 * loop for over 100 ms. Many small maps each take a moment, and at different times.
 */
export class ShardedMap<K, V> implements MapLike<K, V> {
  size = 0;
  #shards: readonly Map<K, V>[] = [new Map()];
  readonly #hash: (key: K) => number;

  constructor(hash: (key: K) => number) {
    this.#hash = hash;
  }

  get(key: K): V | undefined {
    return this.size === 0 ? undefined : this.#shardOf(key).get(key);
  }

  set(key: K, value: V): void {
    if (this.size === LARGEST_UNSHARDED && this.#shards.length === 1) this.#split();
    const shard = this.#shardOf(key);
    const before = shard.size;
    this.size += shard.set(key, value).size - before;
  }

  delete(key: K): boolean {
    const wasThere = this.#shardOf(key).delete(key);
    if (wasThere) this.size--;
    return wasThere;
  }

  /** A walk that began before the split goes on through the values as they were then. */
  *values(): Iterable<V> {
    for (const shard of this.#shards) yield* shard.values();
  }

  #shardOf(key: K): Map<K, V> {
    const shards = this.#shards;
    return shards[shards.length === 1 ? 0 : this.#hash(key) % SHARDS] as Map<K, V>;
  }

  #split(): void {
    const [whole = []] = this.#shards;
    this.#shards = Array.from({ length: SHARDS }, () => new Map());
    for (const [key, value] of whole) this.#shardOf(key).set(key, value);
  }
}

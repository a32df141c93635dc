/** The part of `Map` that a `ShardedMap` has too. */
export interface MapLike<K, V> {
  readonly size: number;
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
  delete(key: K): boolean;
  values(): Iterable<V>;
}

const SHARDS = 32;

/** Up to here a rehash takes a few milliseconds. A cache of the default size never has more entries. */
const LARGEST_UNSHARDED = 65_536;

/**
 * A `Map` rehashes all its keys in one step as it grows, shrinks or churns, which at a million keys stops the event
 * loop for over 100 ms. So keys beyond the first map go into many small ones, each of which takes a moment. Only those
 * keys need a hash of ours, which is slow.
 */
export class ShardedMap<K, V> implements MapLike<K, V> {
  size = 0;
  readonly #first = new Map<K, V>();
  #shards: readonly Map<K, V>[] = [];
  readonly #hash: (key: K) => number;

  constructor(hash: (key: K) => number) {
    this.#hash = hash;
  }

  get(key: K): V | undefined {
    return this.#first.get(key) ?? this.#usedShardOf(key)?.get(key);
  }

  set(key: K, value: V): void {
    const map = this.#placeFor(key);
    const before = map.size;
    this.size += map.set(key, value).size - before;
  }

  delete(key: K): boolean {
    const wasThere = this.#first.delete(key) || this.#usedShardOf(key)?.delete(key) === true;
    if (wasThere) this.size--;
    return wasThere;
  }

  *values(): Iterable<V> {
    yield* this.#first.values();
    for (const shard of this.#shards) yield* shard.values();
  }

  #placeFor(key: K): Map<K, V> {
    const shard = this.#usedShardOf(key);
    if (shard?.has(key)) return shard;
    if (this.#first.size < LARGEST_UNSHARDED || this.#first.has(key)) return this.#first;
    if (this.#shards.length === 0) this.#shards = Array.from({ length: SHARDS }, () => new Map());
    return this.#shardOf(key);
  }

  /** Undefined while the first map holds everything. */
  #usedShardOf(key: K): Map<K, V> | undefined {
    return this.size === this.#first.size ? undefined : this.#shardOf(key);
  }

  #shardOf(key: K): Map<K, V> {
    return this.#shards[this.#hash(key) % SHARDS] as Map<K, V>;
  }
}

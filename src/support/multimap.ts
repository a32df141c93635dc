import { ShardedMap } from './sharded-map.js';
import { hashString } from './strings.js';

// What V8 spends, in bytes, on a 64-bit build. Hash tables are between a quarter full and full.
const KEY_BYTES = 56;
const SET_BYTES = 150;
const SET_VALUE_BYTES = 36;

/** Past this a set is copied into a `ShardedMap`, while that is still quick. */
const LARGEST_SET = 8192;

const NONE: readonly never[] = [];

type Many<V> = Set<V> | ShardedMap<V, V>;

/** Most keys have one value, which then needs no set. Values are never sets themselves. */
export class MultiMap<V extends object | string> {
  /** How many keys have a set, and how many values those hold. */
  #sets = 0;
  #valuesInSets = 0;
  #keyLength = 0;
  readonly #buckets = new ShardedMap<string, V | Many<V>>(hashString);
  readonly #hash: ((value: V) => number) | undefined;

  /** `hash` is for a map in which one key may come to have very many values. */
  constructor(hash?: (value: V) => number) {
    this.#hash = hash;
  }

  get size(): number {
    return this.#buckets.size;
  }

  /** The memory that the map takes, without its values. */
  get bytes(): number {
    return (
      this.size * KEY_BYTES + this.#keyLength + this.#sets * SET_BYTES + this.#valuesInSets * SET_VALUE_BYTES
    );
  }

  has(key: string): boolean {
    return this.#buckets.get(key) !== undefined;
  }

  /** May be walked while the map changes, but can then give a value that was deleted. */
  get(key: string): Iterable<V> {
    const bucket = this.#buckets.get(key);
    return bucket === undefined ? NONE : valuesOf(bucket);
  }

  /** `value` must not be under `key` already. */
  add(key: string, value: V): void {
    const bucket = this.#buckets.get(key);
    if (bucket === undefined) {
      this.#buckets.set(key, value);
      this.#keyLength += key.length;
      return;
    }
    this.#valuesInSets++;
    if (bucket instanceof ShardedMap) {
      bucket.set(value, value);
    } else if (bucket instanceof Set) {
      if (bucket.add(value).size > LARGEST_SET && this.#hash)
        this.#buckets.set(key, sharded(bucket, this.#hash));
    } else {
      this.#buckets.set(key, new Set([bucket, value]));
      this.#sets++;
      this.#valuesInSets++;
    }
  }

  delete(key: string, value: V): void {
    const bucket = this.#buckets.get(key);
    if (bucket === value) {
      this.#buckets.delete(key);
      this.#keyLength -= key.length;
    } else if (isMany(bucket) && bucket.delete(value)) {
      this.#valuesInSets--;
      if (bucket.size > 1) return;
      const [last] = bucket.values();
      this.#buckets.set(key, last as V);
      this.#sets--;
      this.#valuesInSets--;
    }
  }
}

function isMany<V>(bucket: V | Many<V> | undefined): bucket is Many<V> {
  return bucket instanceof Set || bucket instanceof ShardedMap;
}

function valuesOf<V>(bucket: V | Many<V>): Iterable<V> {
  return isMany(bucket) ? bucket.values() : [bucket];
}

function sharded<V>(values: Set<V>, hash: (value: V) => number): ShardedMap<V, V> {
  const map = new ShardedMap<V, V>(hash);
  for (const value of values) map.set(value, value);
  return map;
}

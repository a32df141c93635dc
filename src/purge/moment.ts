/**
 * A point in a remote tier's order of fills and purges. Data read after a moment is newer than every purge before
 * that moment.
 */
export interface Moment {
  readonly order: number;
}

/**
 * For each tag of a response: the moment at which the tagged data was read. Undefined if the data was read during
 * the response's own fill.
 */
export type ReadSince = ReadonlyMap<string, Moment | undefined>;

export function earlier<M extends Moment>(one: M | undefined, other: M | undefined): M | undefined {
  return one && other ? (one.order <= other.order ? one : other) : (one ?? other);
}

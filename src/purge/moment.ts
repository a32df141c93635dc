/** A point in a remote tier's order of fills and purges. Data that is read after it is newer than every purge before it. */
export interface Moment {
  readonly order: number;
}

/** By tag: since when a response has had the data that the tag stands for, if that is from before its fill. */
export type ReadSince = ReadonlyMap<string, Moment | undefined>;

export function earlier<M extends Moment>(one: M | undefined, other: M | undefined): M | undefined {
  return one && other ? (one.order <= other.order ? one : other) : (one ?? other);
}

export type { DumpedEntry } from './dump.js';
export type { FetchOptions } from './loads.js';
export type { Loader, SetOptions, StoreOptions } from './options.js';
export type { PolicyOption } from './policies/index.js';
export { type EntryInfo, Store } from './store.js';
export type { RemovalReason } from './table.js';

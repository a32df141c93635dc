import type { NotStored } from '../telemetry/detail.js';

export type UrlList = readonly (string | URL)[];

export interface WarmOptions {
  /** The scheme and host as the app's own server sees them, such as `http://shop.example`. */
  origin: string | URL;
  /** Paths, or URLs of `origin`. A function is asked at the start, and again after a purge of everything. */
  urls?: string | URL | UrlList | (() => UrlList | PromiseLike<UrlList>) | undefined;
  /** Also keeps this many of the most requested pages warm. */
  popular?: number | undefined;
  /** What a proxy would add to each request. No credentials. */
  headers?: Readonly<Record<string, string>> | undefined;
  /** The IP address to connect from, if the app believes those headers only from its proxy's. It must trust this one. */
  proxyAddress?: string | undefined;
  /** How many requests may run at once. Default: 2. */
  concurrency?: number | undefined;
  /** Called as each listed URL has been tried for the first time. */
  onProgress?: ((progress: WarmProgress) => void) | undefined;
  /** Hears why a page is not warm. Default: the cache's `onError`. */
  onError?: ((error: Error & { code: string }) => void) | undefined;
}

/**
 * A `detail` of `Cache-Status`, or one of these:
 * - `no-cache-layer`: the request reached no layer of this cache.
 * - `timeout`: no whole response came within `waitTimeout`.
 * - `evicted`: it was stored, and has had to make room.
 * - `bad-url`: the `urls` function gave something that is no URL of `origin`.
 * - `no-list`: the `urls` function failed or took too long.
 * - `closed`: the warmer was closed first.
 */
export type WhyCold = NotStored | 'no-cache-layer' | 'timeout' | 'evicted' | 'bad-url' | 'no-list' | 'closed';

export interface ColdPage {
  readonly url: string;
  readonly reason: WhyCold;
  /** The response's, if one came. */
  readonly status?: number | undefined;
}

export interface WarmReport {
  /** How many listed URLs are in the cache. */
  readonly stored: number;
  readonly notStored: readonly ColdPage[];
}

export interface WarmProgress {
  readonly tried: number;
  readonly total: number;
  /** The URL that has just been tried, and why it was not stored, if it was not. */
  readonly url: string;
  readonly reason: WhyCold | undefined;
}

export interface Warmer {
  /** Resolves once each listed URL has been tried. Never rejects. */
  ready(): Promise<WarmReport>;
  /** Stops for good, and hangs up on the requests under way. `cache.close()` calls it. */
  close(): Promise<void>;
}

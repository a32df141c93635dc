import { type Channel, channel } from 'node:diagnostics_channel';
import type { Cache } from '../api.js';
import type { PurgeTarget } from '../purge/purge.js';
import type { NotStored, Outcome, StaleUse } from './detail.js';

/** The message of each `node:diagnostics_channel` channel, by the channel's name. */
export interface CacheEvents {
  /** The cache has decided how a request is answered. */
  'stillwarm:request': {
    readonly cache: Cache;
    readonly method: string;
    /** As received, with a mask for each parameter that is named like a secret. */
    readonly url: string;
    readonly outcome: Outcome;
    /** As in `Cache-Status`. */
    readonly detail: NotStored | StaleUse | undefined;
  };
  /** The handler has answered a miss or a refresh, and its response has been stored or refused. */
  'stillwarm:fill': {
    readonly cache: Cache;
    readonly method: string;
    readonly url: string;
    readonly status: number;
    /** Milliseconds from the start of the handler to its response's head. */
    readonly duration: number;
    /** Why the response was not stored. Undefined if it was. */
    readonly detail: NotStored | undefined;
  };
  /** An entry was removed to make room. */
  'stillwarm:evict': {
    readonly cache: Cache;
    readonly url: string;
    readonly bytes: number;
  };
  /** A purge has been through this process's memory. */
  'stillwarm:purge': {
    readonly cache: Cache;
    /** In the normal form in which it was matched. */
    readonly target: PurgeTarget;
    readonly soft: boolean;
    /** It came through the remote tier. */
    readonly remote: boolean;
    readonly entries: number;
  };
  /** What `onError` hears. */
  'stillwarm:error': {
    readonly cache: Cache;
    readonly error: Error & { code: string };
  };
}

interface TypedChannel<Name extends keyof CacheEvents> extends Pick<Channel, 'hasSubscribers'> {
  publish(message: CacheEvents[Name]): void;
}

function open<Name extends keyof CacheEvents>(name: Name): TypedChannel<Name> {
  return channel(name);
}

// Check `hasSubscribers` before making a message.
export const REQUESTS: TypedChannel<'stillwarm:request'> = open('stillwarm:request');
export const FILLS: TypedChannel<'stillwarm:fill'> = open('stillwarm:fill');
export const EVICTIONS: TypedChannel<'stillwarm:evict'> = open('stillwarm:evict');
export const PURGES: TypedChannel<'stillwarm:purge'> = open('stillwarm:purge');
export const ERRORS: TypedChannel<'stillwarm:error'> = open('stillwarm:error');

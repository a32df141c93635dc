import type { RedirectFault } from '../http/redirects.js';
import type { Prohibition } from '../http/storability.js';

/** How a request ended. Each has exactly one outcome, at the layer that owned it. */
export type Outcome = 'hit' | 'miss' | 'stale' | 'coalesced' | 'bypass';

/** Why a request went past the cache. */
export type Bypass =
  | 'skip'
  | 'method'
  | 'request-body'
  | 'upgrade'
  | 'precondition'
  | 'no-key'
  | 'credentials'
  | 'head'
  | 'range'
  | 'client-gone'
  | 'head-sent'
  | 'inner-layer'
  | 'write-pending'
  | 'dry-run'
  | 'callback-error'
  | 'fault';

/** Why a response was not stored. */
export type Refusal =
  | Bypass
  | Prohibition
  | 'no-cache'
  | 'status'
  | 'outer-lifetime'
  | RedirectFault
  | 'failed'
  | 'no-lifetime'
  | 'partial'
  | 'incomplete'
  | 'max-entry-bytes'
  | 'capture-limit'
  | 'tag-limit'
  | 'purged'
  | 'superseded'
  | 'raw-response'
  | 'thrown';

/** `no-room` is the budget or the policy turning a response away, after its `Cache-Status` has left. */
export type NotStored = Refusal | 'no-room';

/** Refusals that make a run of the handler a bypass, and not a miss. */
export const BYPASSES: ReadonlySet<NotStored | undefined> = new Set(['credentials', 'head', 'range']);

/** Why a stale copy was served. */
export type StaleUse = 'stale-if-error' | 'stale-if-slow' | 'stale-while-revalidate' | 'wait-timeout';

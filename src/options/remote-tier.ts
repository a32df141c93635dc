import type { Check } from '../support/checks.js';
import { accepting } from '../support/checks.js';

/** What several processes share: the result of `redisTier`. */
export interface RemoteTier {
  /** Called by the cache that is given this as `remote`, and by nothing else. */
  readonly join: (member: never) => unknown;
}

export const remoteTier: Check<RemoteTier> = accepting(
  "the result of redisTier() from 'stillwarm/redis'",
  (value) => !Array.isArray(value) && typeof (value as RemoteTier | null)?.join === 'function',
);

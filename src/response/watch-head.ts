import type { ServerResponse } from 'node:http';
import type { Forward } from '../engine/arrival.js';
import { appendStatus } from '../http/cache-status.js';
import { pairsOf } from '../http/content.js';
import type { HeaderValue } from '../http/headers.js';
import { addVary, headersOf } from './headers.js';
import { beforeHeadLeaves } from './internals.js';
import { methodsOf } from './outer-methods.js';

/** The headers that were given to `writeHead`, in any of its forms. Repeats of a name are gathered. */
export function givenHeaders([, reason, last]: unknown[]): Record<string, unknown> | undefined {
  const given = typeof reason === 'string' ? last : (last ?? reason);
  if (!Array.isArray(given)) return (given ?? undefined) as Record<string, unknown> | undefined;
  const byName = new Map<string, [name: string, value: unknown]>();
  for (const [name, value] of Array.isArray(given[0]) ? given : pairsOf(given)) {
    const earlier = byName.get(String(name).toLowerCase());
    if (earlier) earlier[1] = [earlier[1], value].flat();
    else byName.set(String(name).toLowerCase(), [name, value]);
  }
  return Object.fromEntries(byName.values());
}

/** Once any header has been set, Node takes no pairs, and before version 22 keeps only the last repeat of a name. */
export function mergeable(args: unknown[]): unknown[] {
  const list = args.at(-1);
  if (!Array.isArray(list)) return args;
  const given = givenHeaders(args) ?? {};
  const isSafe = !Array.isArray(list[0]) && Object.keys(given).length * 2 >= list.length;
  return isSafe ? args : args.with(-1, given);
}

/**
 * Adds the cache's headers as the head is written, and tells the engine what outer middleware has made of it. The
 * returned function adds them earlier, for a caller whose outer middleware looks at the headers before the head is written.
 */
export function watchHead(res: ServerResponse, forward: Omit<Forward, 'yieldToInner'>): () => void {
  const { writeHead } = methodsOf(res);
  let stamped: string | undefined;

  function stampStatus(): void {
    const own = forward.cacheStatus;
    if (own === undefined) return;
    const current = res.getHeader('cache-status') as HeaderValue | undefined;
    if (own === stamped && current === own) return;
    const isOurs = stamped !== undefined && typeof current === 'string' && current.includes(stamped);
    res.setHeader(
      'Cache-Status',
      isOurs ? current.replace(stamped as string, own) : appendStatus(current, own),
    );
    stamped = own;
  }

  function stamp(): void {
    if (res.headersSent || forward.cacheStatus === undefined) return;
    addVary(res, forward.vary);
    stampStatus();
  }

  methodsOf(res).writeHead = function (...args) {
    stamp();
    return writeHead.apply(this, mergeable(args));
  };
  beforeHeadLeaves(res, () => {
    // The arguments of `writeHead` may have replaced it.
    if (forward.cacheStatus !== undefined) addVary(res, forward.vary);
    forward.sent(res.statusCode, (names) => headersOf(res, names));
    // Outer middleware may have removed it on purpose.
    if (res.hasHeader('cache-status')) stampStatus();
  });
  return stamp;
}

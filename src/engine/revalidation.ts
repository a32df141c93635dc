import { directivesOf } from '../http/cache-control.js';
import { confirms, FIXED_HEADERS } from '../http/conditionals.js';
import type { Content } from '../http/content.js';
import { filterHeaders, mapOf, withHeader } from '../http/content.js';
import { membersOf } from '../http/headers.js';
import { withVary } from '../http/vary.js';
import type { Entry } from '../memory/entry.js';
import type { Settings } from '../options/cache.js';
import { Draft } from './draft.js';
import type { Fill } from './fill.js';
import type { FillOutcomes } from './fill-outcomes.js';
import type { Produced } from './produced.js';
import type { Replies } from './replies.js';
import type { Reply } from './reply.js';
import { mayShare } from './sharing.js';
import type { Visit } from './visit.js';
import { RETRY } from './waiting-list.js';

interface Parts {
  readonly settings: Settings;
  readonly outcomes: FillOutcomes;
  readonly replies: Replies;
}

/** What tells other caches that they may share a response, and for how long. */
const CACHING_HEADERS: ReadonlySet<string> = new Set(['cache-control', 'cdn-cache-control', 'expires']);

/** What a 304 gives its own client, and never the entry. So do headers that hold a token. */
const CLIENTS_OWN: readonly string[] = ['set-cookie', 'server-timing'];

/**
 * The handler has answered 304 to the cache's own conditions. The client did not ask for a 304, so the returned
 * function builds the client's reply from the entry, even if the entry has been purged or refused since.
 */
export function confirm(
  parts: Parts,
  visit: Visit,
  fill: Fill,
  entry: Entry,
  notModified: Produced,
): () => Reply {
  const { outcomes, replies, settings } = parts;
  // For a request with credentials, the 304 itself must say that it is public. It borrows no `public` from the
  // entry.
  const hasCredential = visit.credential !== undefined;
  const isPersonal = !mayShare(visit, notModified.headers, directivesOf(notModified.headers));
  const headers = hasCredential
    ? filterHeaders(entry.headers, (name) => !CACHING_HEADERS.has(name))
    : entry.headers;
  const { status, statusMessage, edits } = entry;
  const whole = freshened({ status, statusMessage, headers, edits }, notModified);
  if (isPersonal) {
    fill.head(notModified);
  } else if (confirms(notModified.headers, mapOf(entry.headers))) {
    fill.head(whole, entry);
  } else {
    outcomes.withdraw(fill, visit);
    fill.drop('partial', RETRY);
    fill.head(notModified);
  }

  return () => {
    const draft = fill.draft ?? new Draft(visit, settings, whole, undefined, entry);
    const reply = replies.from(draft.entryWith(entry.body), visit, settings.clock.now(), undefined);
    const own = Object.entries(notModified.headers).flatMap(([name, value]) =>
      value !== undefined && (CLIENTS_OWN.includes(name) || visit.privacy.isResponseToken(name))
        ? [name, value]
        : [],
    );
    return own.length > 0 ? { ...reply, headers: [...reply.headers, ...own] } : reply;
  };
}

/** The response that the handler would have made in place of its 304 (RFC 9111 3.2). */
function freshened(stored: Content, notModified: Produced): Produced {
  const updates = filterHeaders(notModified.content().headers, (name) => !FIXED_HEADERS.has(name));
  const updated = mapOf(updates);
  let headers = [
    ...filterHeaders(stored.headers, (name) => !(name in updated) && name !== 'date'),
    ...updates,
  ];
  // A 304 often skips the code that set `Vary`. The body depends on those headers all the same.
  const vary = withVary(mapOf(stored.headers).vary, membersOf(notModified.headers.vary));
  if (vary !== '') headers = withHeader(headers, 'Vary', vary);

  const { status, statusMessage, edits } = stored;
  const others = Object.entries(notModified.headers).filter(([name]) => !FIXED_HEADERS.has(name));
  return {
    status,
    headers: { ...Object.fromEntries(others), ...mapOf(headers) },
    outer: notModified.outer,
    hasOldDirectives: directivesOf(notModified.headers).size === 0,
    content: () => ({ status, statusMessage, headers, edits }),
  };
}

import { MAX_TAG_BYTES, MAX_TAGS } from '../purge/tags.js';
import type { NotStored } from '../telemetry/detail.js';

const IF_SAID_OF_EVERYTHING =
  'If a framework says that of every page, `ignoreCacheControl` with a `ttl` stores the pages of requests without credentials. The risk is that all such visitors then share one page, even one with a form token or their location. Try it in a dry run first.';

/** Text between backticks is code. */
export const ADVICE: Readonly<Record<NotStored, readonly [why: string, change: string]>> = {
  credentials: [
    'The request has a cookie or other credentials, so its response may be personal.',
    'That is as it should be for whatever may sign a user in. To keep a copy for each user, see `scope`. A dry run shows whether a route is the same for all.',
  ],
  'set-cookie': [
    'The response sets a cookie.',
    'A cookie may start a session or guard a form, so leave these URLs uncached. Or set it only where it is needed, such as on signing in.',
  ],
  'token-header': [
    'A header of the response looks like a credential.',
    'It may be for one client alone, so leave these URLs uncached. Or send the header only where it is needed.',
  ],
  'no-lifetime': [
    'Nothing gives the response a lifetime, or it is already too old.',
    'Set `ttl` on the route or `defaultTtl` on the cache, or send `Cache-Control: max-age`.',
  ],
  status: [
    'Its status is not one that the route stores.',
    'Leave it uncached if a guard may have sent it. Otherwise add it to `statuses`. Meet a 5xx with `staleIfError`.',
  ],
  'outer-lifetime': [
    'It is an error, and its lifetime was set outside the cache, for every response alike.',
    'To cache it, list it in `statuses`, or have the handler send its own `Cache-Control`.',
  ],
  'redirect-loop': [
    'It redirects to a URL with the same key, which would then redirect to itself.',
    'Redirect before the cache, or keep the parameter that it strips in the key.',
  ],
  'redirect-query': [
    'It redirects with a parameter that the key leaves out, which the next client would get.',
    'Leave the parameter out of `Location`, or keep it in the key.',
  ],
  failed: ['The app called `markFailed`.', 'Nothing: meet the failure with `staleIfError`.'],
  private: [
    'The response says `Cache-Control: private`.',
    `Cache it per user with \`scope\`. ${IF_SAID_OF_EVERYTHING}`,
  ],
  'no-store': [
    'The response says `Cache-Control: no-store`.',
    `Change what the handler or its middleware sends. ${IF_SAID_OF_EVERYTHING}`,
  ],
  'no-cache': [
    'The response says `Cache-Control: no-cache`, and cannot be revalidated.',
    `Drop the directive, or have the handler send an \`ETag\`. ${IF_SAID_OF_EVERYTHING}`,
  ],
  'vary-star': [
    'The response has `Vary: *`.',
    'Send no `*`, and name the headers that it depends on in `vary`.',
  ],
  'csp-nonce': [
    'Its content security policy has a nonce, which must not be used twice.',
    'No option overrides that. Use hashes in the policy.',
  ],
  'event-stream': [
    'The response is an event stream.',
    'It cannot be stored. Leave the route out with `skip`.',
  ],
  'max-entry-bytes': ['The body is too large for one entry.', 'Raise `maxEntryBytes`.'],
  'capture-limit': ['Too many bytes were being captured at once.', 'Raise `maxBytes`.'],
  'no-room': [
    'The response did not fit, or the eviction policy valued it below all that it holds.',
    'Raise `maxBytes`, or choose another `policy`.',
  ],
  'tag-limit': [
    'It has too many tags, or one that is too long.',
    `Keep \`tags\`, \`Cache-Tag\`, \`Surrogate-Key\` and \`Cache-Groups\` to ${MAX_TAGS} tags of ${MAX_TAG_BYTES} bytes.`,
  ],
  skip: ['The route chose to leave the cache out.', 'Change what `skip` returns.'],
  'no-key': ['The route gave the request no key.', 'Change what `key` returns.'],
  method: [
    'The route does not cache this method.',
    'For a POST or QUERY that only reads, add it to `methods` and set `key`.',
  ],
  'request-body': ['A GET or HEAD came with a body.', 'Send it as a POST, with `methods` and `key`.'],
  upgrade: ['The request asks for another protocol, such as WebSocket.', 'Nothing: it cannot be cached.'],
  precondition: [
    'The request has `If-Match` or `If-Unmodified-Since`.',
    'Nothing: only the handler can judge those.',
  ],
  head: ['A HEAD request found no fresh entry.', 'Nothing: a GET stores the entry, which then answers HEAD.'],
  range: [
    'A `Range` request found no fresh entry.',
    'Nothing: a whole GET stores the entry, which then answers ranges.',
  ],
  partial: [
    'The response is a 206, 304, 412 or 416, which answers only one request.',
    'Have the handler send the whole response.',
  ],
  incomplete: [
    'The client left, or the body broke off, had the wrong length or could not be decoded.',
    "Check the handler's `Content-Length` and `Content-Encoding`. If clients give up first, set `ignoreClientAbort`.",
  ],
  'dry-run': [
    'The route is in a dry run.',
    'Read its findings under Routes, and go live one route at a time.',
  ],
  'client-gone': ['The client left before the handler ran.', 'Nothing: the next request stores it.'],
  'head-sent': [
    'Earlier middleware had already sent the head of the response.',
    'Mount the cache before whatever calls `flushHeaders` or `writeHead`.',
  ],
  purged: ['A purge covered the response while its handler ran.', 'Nothing: the next request stores it.'],
  superseded: [
    'A later handler call had already stored or withdrawn the entry.',
    'Nothing: the newer answer holds.',
  ],
  'write-pending': [
    'A write to its path has lost its client, and may still be changing the data.',
    'Nothing. It passes when that write ends, or after `waitTimeout`.',
  ],
  'inner-layer': [
    'The URL belongs to a cache layer or inspector further in, which this request did not reach.',
    'Nothing, if a guard on the way turned it away.',
  ],
  'raw-response': [
    'The response was written past the cache.',
    'In Koa, set `ctx.body` and leave `ctx.res` alone.',
  ],
  thrown: [
    'Koa middleware threw.',
    'A hit cannot throw the same error for outer middleware. To cache a 404, catch it inside the cache, set `ctx.status` and `ctx.body`, and list it in `statuses`.',
  ],
  'callback-error': [
    'A route callback threw, or returned a promise or the wrong type.',
    'Fix the callback that `onError` names.',
  ],
  fault: ['The cache itself failed.', '`onError` has the cause. Please report it.'],
};

export const REASONS = Object.keys(ADVICE) as readonly NotStored[];

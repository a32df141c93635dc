import type { Case } from './cases.js';
import { clients } from './clients.js';
import { parts, partsOf } from './parts.js';
import { stacks } from './stacks.js';

const has = ({ outer, inner }: Case, ...names: string[]) =>
  names.some((name) => outer.includes(name) || inner.includes(name));
const isHttp2 = (spec: Case) => Boolean(stacks[spec.stack]?.http2);
const isMock = (spec: Case) => Boolean(clients[spec.client]?.mock);
const streams = (spec: Case) => !/^(send|sendFile|json|buffer|blob)$/.test(spec.handler);

const LATE_ENDS = ['end later', 'end from a shared socket, later', 'remote session'];
const hasWebBody = (spec: Case) => /web stream|blob/.test(spec.handler);
const breaks = (spec: Case) => spec.failure.startsWith('breaks');
/** A timeout is an error, and Express sets headers without looking whether it still can. */
const failsOnceFlushed = (spec: Case) =>
  spec.failure === 'throws' ||
  has(spec, 'timeout', 'connect-timeout', 'mounted app') ||
  (spec.stack.startsWith('Express') && /send|json/.test(spec.handler));

const mayBeDestroyed = (spec: Case) => breaks(spec) || (has(spec, 'flushHeaders') && failsOnceFlushed(spec));

/** Apps that do not work even without the cache. Any other that hangs or throws without it fails the test. */
const rules: Record<string, (spec: Case) => boolean> = {
  'a part edits compressed bytes as text': (spec) => {
    const all = partsOf(spec);
    const compressor = all.findLastIndex((part) => part.compresses);
    // On Koa, a wrapper of the response comes after all middleware, wherever it was installed.
    const wrapsLater = (part: Part) => stacks[spec.stack]?.kind === 'koa' && part.wrapsResponse;
    return compressor >= 0 && all.some((part, at) => part.editsBody && (at < compressor || wrapsLater(part)));
  },
  'a response has both a length and chunked framing': (spec) =>
    partsOf(spec).some((part) => part.setsFraming) &&
    (!streams(spec) || spec.traits.includes('Content-Length') || has(spec, 'livereload', 'edit body')),
  'HTTP/2 forbids Transfer-Encoding': (spec) => isHttp2(spec) && has(spec, 'chunked'),
  'HTTP/2 has no pipelining': (spec) => isHttp2(spec) && Boolean(clients[spec.client]?.pipelines),
  'the mocks speak HTTP/1.1': (spec) => isHttp2(spec) && isMock(spec),
  'the mocks cannot send a trailer': (spec) => isMock(spec) && has(spec, 'trailer'),
  'serverless-http never hears of a response that is destroyed': (spec) =>
    spec.client === 'serverless-http' && mayBeDestroyed(spec),
  'Node 24 leaves the connection open when a pipelined response is destroyed': (spec) =>
    /^pipelined( for|$)/.test(spec.client) &&
    (mayBeDestroyed(spec) ||
      (spec.stack.startsWith('Koa') && has(spec, 'flushHeaders') && spec.traits.includes('session write')) ||
      (spec.stack.startsWith('Koa') && spec.handler === 'many writes' && has(spec, 'timeout'))),
  'Koa 3 never hears that the source behind koa-compress broke': (spec) =>
    spec.stack.startsWith('Koa 3') &&
    has(spec, 'compression') &&
    spec.encoding !== 'identity' &&
    breaks(spec) &&
    streams(spec),
  'Express destroys the socket after a second error, and light-my-request has none': (spec) =>
    spec.client === 'light-my-request' && spec.stack.startsWith('Express') && has(spec, 'connect-timeout'),
  'koa-compress does not know web bodies': (spec) =>
    spec.stack.startsWith('Koa') &&
    has(spec, 'compression') &&
    spec.encoding !== 'identity' &&
    hasWebBody(spec),
  'nor does the slow pipe': (spec) => has(spec, 'pipe slowly') && hasWebBody(spec),
  'serverless-http takes a list of headers for an object': (spec) =>
    spec.client === 'serverless-http' && spec.handler === 'writeHead with a list',
  'compression keeps drain from its writers if it never sees the head': (spec) => {
    const names = [...spec.outer, ...spec.inner];
    const isFlushedFirst = names.slice(0, names.lastIndexOf('compression') + 1).includes('flushHeaders');
    return isFlushedFirst && spec.size === 'large' && !spec.stack.startsWith('Koa');
  },
  'serverless-http takes a body for chunked if the header says so': (spec) =>
    spec.client === 'serverless-http' && has(spec, 'chunked'),
  'serverless-http fails a response that is written through Writable.toWeb': (spec) =>
    spec.client === 'serverless-http' && spec.handler === 'web stream' && !spec.stack.startsWith('Koa'),
  'an error page goes over an answer that a wrapper still holds back': (spec) =>
    spec.failure === 'breaks mid-body' && !streams(spec) && has(spec, 'write later', ...LATE_ENDS),
  'a second timeout answers over the first, which a wrapper still holds back': (spec) =>
    has(spec, 'timeout') && has(spec, 'connect-timeout') && has(spec, 'write later', ...LATE_ENDS),
  'on Node 24 and HTTP/2, Koa 3 never ends a raw response that times out while it is held back': (spec) =>
    spec.stack === 'Koa 3, HTTP/2' &&
    spec.handler === 'many writes' &&
    has(spec, 'buffer the body') &&
    has(spec, 'timeout'),
  'on Node 26, a pipelined connection hangs once an error page follows chunks that are held back': (spec) =>
    spec.client === 'pipelined' &&
    spec.handler === 'pipeline' &&
    has(spec, 'buffer the body') &&
    has(spec, 'connect-timeout'),
  'livereload drops what light-my-request writes from its own end': (spec) =>
    spec.client === 'light-my-request' && has(spec, 'livereload') && has(spec, 'write later'),
  "a 404 page goes out with the handler's own lifetime": (spec) =>
    spec.handler === 'sendFile' &&
    breaks(spec) &&
    spec.traits.some((name) => /^(public|Last-Modified)$/.test(name)),
  'two packages claim req.session': (spec) =>
    ['session', 'remote session', 'cookie-session'].filter((name) => has(spec, name)).length > 1,
  "Koa 2's error page goes out after the chunks that a wrapper holds, beyond its length": (spec) =>
    spec.stack === 'Koa 2, HTTP/2' && spec.failure === 'breaks mid-body' && has(spec, 'buffer the body'),
  'Koa 2 has no web bodies': (spec) => spec.stack.startsWith('Koa 2') && hasWebBody(spec),
  'koa-session can be installed once': (spec) =>
    spec.stack.startsWith('Koa') && spec.outer.includes('session') && spec.inner.includes('session'),
  'the declared length is not that of the JSON': (spec) =>
    spec.handler === 'json' && spec.traits.includes('Content-Length'),
};

/** A limit that the docs name: the cache cannot see an editor of the body beneath express-session's wrapper. */
const hidesEditor = ({ outer, encoding }: Case) =>
  encoding !== 'identity' &&
  outer.slice(0, outer.findIndex((name) => /^(remote )?session/.test(name)) + 1).includes('footer');

/** Another: until a wrapper has passed the stale copy on, Node's `_header`, which livereload reads, is the client's. */
const readsClientsHead = ({ outer, inner, state, handler }: Case) =>
  inner.includes('livereload') &&
  outer.some((name) => name.endsWith(' later')) &&
  state.startsWith('stale') &&
  handler.startsWith('writeHead');

/** Another: under koa-mount the first request's entry may be made twice, when a mount has hidden a rewrite. */
const hidesRewrite = ({ stack, outer }: Case) =>
  stack.startsWith('Koa') &&
  outer.includes('rewrite') &&
  outer.filter((name) => parts[name]?.mounts).length > 1;

/** Another: an outer wrapper that takes itself out of `res`, with no async context, does so on the handler's side. */
const unwrapsUnseen = ({ outer, state }: Case) =>
  state.startsWith('stale') &&
  outer.includes('buffer the body') &&
  outer.slice(outer.indexOf('buffer the body')).some((name) => /^end from|^remote/.test(name));

export const isLeftOut = (spec: Case) =>
  hidesEditor(spec) ||
  unwrapsUnseen(spec) ||
  hidesRewrite(spec) ||
  readsClientsHead(spec) ||
  Object.values(rules).some((applies) => applies(spec));

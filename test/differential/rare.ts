import type { Case } from './cases.js';

const LATE_END = 'end from a shared socket, later';
const slow = { state: 'stale if slow' };
const failing = { state: 'stale on error', failure: '503' } as const;

/** Cases that are hard on the cache, and too rare for the usual seeds to draw. */
export const rareCases: Record<string, Partial<Case>> = {
  'a session store calls back beneath compression': {
    ...slow,
    stack: 'Express 5',
    outer: ['compression', 'remote session'],
    handler: 'json',
  },
  'compression ends late, after the handler has written its head': {
    ...failing,
    outer: ['compression', LATE_END],
    handler: 'writeHead with an object',
    encoding: 'gzip',
  },
  'HTTP/2 ends late': { ...slow, stack: 'node, HTTP/2', outer: [LATE_END] },
  'HTTP/2 ends late, with a body that a wrapper has held back': {
    ...slow,
    stack: 'node, HTTP/2',
    outer: [LATE_END, 'buffer the body'],
  },
  'a handler fails after its head while a 304 ends late': {
    state: '304 on a miss',
    outer: [LATE_END],
    handler: 'writeHead with a list',
    traits: ['no-store', 'ETag'],
    failure: 'breaks before the body',
  },
  "a stale copy covers a pipelined request's stream on Koa": {
    ...failing,
    stack: 'Koa 3',
    handler: 'pipe',
    client: 'pipelined',
  },
  'a late end uncorks while the handler streams': {
    ...failing,
    outer: [LATE_END],
    handler: 'proxy',
    size: 'large',
  },
  "the handler fails while the client's stream is piped": {
    ...slow,
    stack: 'Koa 3',
    outer: ['pipe slowly'],
    size: 'large',
    client: 'stalled',
    failure: 'throws',
  },
  "a slow handler's hook sets a cookie on Koa": { ...slow, stack: 'Koa 3', inner: ['cookie in writeHead'] },
  "a failed handler's hook sets a cookie on Koa": {
    ...failing,
    stack: 'Koa 2',
    inner: ['cookie in writeHead'],
  },
  'outer middleware times out on Koa': {
    state: 'stale on error',
    stack: 'Koa 3',
    outer: ['timeout'],
    moment: 'before the head',
  },
  "Koa's error handler runs on a mock": {
    ...slow,
    stack: 'Koa 2',
    handler: 'pipe',
    failure: 'breaks before the body',
    client: 'light-my-request',
  },
  'the handler listens on a connection that closes': {
    ...slow,
    habits: ['listens on req.socket', 'listens to req.signal'],
  },
  'the handler listens on a connection that is kept': {
    ...slow,
    habits: ['listens on req.socket'],
    client: 'kept alive',
  },
  'a client leaves whose req.signal outer middleware has asked for': {
    state: 'refresh',
    outer: ['listens to req.signal'],
    habits: ['listens to req.signal'],
    client: 'stalled, then leaving',
  },
  'a mock ends late': {
    ...slow,
    stack: 'Express 4',
    outer: ['remote session'],
    inner: ['footer'],
    failure: 'breaks before the body',
    client: 'light-my-request',
  },
  "the stand-in ends before a mock's answer does": {
    ...failing,
    stack: 'Koa 2',
    outer: ['pipe slowly'],
    handler: 'pipe',
    client: 'serverless-http',
  },
  'a large stale copy is pipelined': { ...slow, size: 'large', client: 'pipelined' },
  'a handler that uses on-finished fails after a 304': {
    state: '304 on a miss',
    inner: ['connect-timeout'],
    handler: 'pipeline',
    traits: ['cookie', 'ETag'],
    failure: 'breaks mid-body',
    client: 'stalled, kept alive',
  },
  "a 304 takes the handler's callback through compression": {
    state: '304 on a miss',
    outer: ['compression'],
    handler: 'buffer',
    traits: ['ETag'],
  },
};

import type { ServerResponse } from 'node:http';
import type { Pass } from '../../engine/pass.js';
import { onClose } from './close.js';
import { watchHead } from './head.js';
import { headersOf } from './headers.js';
import { methodsOf } from './outlet.js';
import { readHead } from './produced.js';

/** Watches a response that goes past the cache. The result is for a framework that knows when its handler has answered. */
export function watchPass(res: ServerResponse, pass: Pass): () => void {
  const stamp = watchHead(res, pass);
  let hasAnswered = false;
  let isClosed = res.req.socket?.destroyed === true;

  // No head is written for a client that has left, but its write has happened all the same.
  function settle(): void {
    if (hasAnswered && isClosed && !res.headersSent) pass.unheard(res.statusCode, () => headersOf(res));
    else if (isClosed) pass.closed();
  }

  function answered(): void {
    hasAnswered = true;
    if (isClosed) settle();
  }

  onClose(res, () => {
    isClosed = true;
    settle();
  });
  if (pass.mayPurge) watchAnswer(res, pass, answered);
  return () => {
    stamp();
    answered();
  };
}

function watchAnswer(res: ServerResponse, pass: Pass, answered: () => void): void {
  const methods = methodsOf(res);
  const { writeHead, write, end } = methods;
  methods.writeHead = function (...args) {
    const result = writeHead.apply(this, args);
    // HTTP/2 ignores the call once its stream has closed.
    if (!res.headersSent && res.req.socket?.destroyed) {
      const { status, headers } = readHead(res, args);
      pass.unheard(status, () => headers);
    }
    return result;
  };
  methods.write = function stillwarmWrite(...args) {
    answered();
    return write.apply(this, args);
  };
  methods.end = function stillwarmEnd(...args) {
    answered();
    return end.apply(this, args);
  };
  // A pipe to a closed response writes nothing.
  res.once('pipe', answered);
}

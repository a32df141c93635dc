import type { ServerResponse } from 'node:http';
import type { Write } from '../engine/write.js';
import { onClose } from '../support/connection.js';
import { harmless } from './body-editors.js';
import { readHead } from './handler-head.js';
import { headersOf } from './headers.js';
import { whenEnded } from './internals.js';
import { methodsOf, SavedOutlet } from './outer-methods.js';

/** Tells a write when its client has left, and when it is over. */
export function watchWrite(res: ServerResponse, write: Write): void {
  const methods = methodsOf(res);
  const outlet = new SavedOutlet(res);
  const isGone = (): boolean => res.destroyed || res.req.socket?.destroyed === true;
  const answered = (): void => write.answered(res.statusCode, (names) => headersOf(res, names));
  const ended = (hasClient: boolean): void => {
    answered();
    write.ended(hasClient);
  };
  // Node writes no head for a client that has left, so the handler's first call has to stand for it.
  const answeredIfGone = (): void => void (isGone() && answered());
  let hasWritten = false;

  whenEnded(res, () => ended(!isGone()));
  onClose(res, () => (res.writableEnded ? ended(true) : write.clientLeft()));
  if (isGone()) write.clientLeft();
  res.once('pipe', answeredIfGone);
  methods.writeHead = function (...args) {
    const result = outlet.writeHead.apply(this, args);
    if (isGone()) {
      const { status, headers } = readHead(res, args);
      write.answered(status, () => headers);
    }
    return result;
  };
  methods.write = harmless(function (...args) {
    hasWritten = true;
    answeredIfGone();
    return outlet.write.apply(this, args);
  });
  methods.end = harmless(function (...args) {
    const hasClient = !isGone();
    answeredIfGone();
    // A body was announced and then dropped, as Koa 3 drops a stream. Only a framework's adapter knows better.
    if (!hasClient && !hasWritten && !args[0] && res.getHeader('content-type'))
      write.mayOutlastResponse ??= true;
    const result = outlet.end.apply(this, args);
    // Where `whenEnded` cannot tell, the end is known unless outer middleware may have put it off.
    if (outlet.end === Object.getPrototypeOf(res).end) ended(hasClient);
    return result;
  });
}

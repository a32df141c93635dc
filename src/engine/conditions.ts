import { CONDITIONS } from '../http/conditionals.js';
import { type HeaderMap, linesOf } from '../http/headers.js';
import type { RawRequest } from './arrival.js';

/** Makes the request's conditions those of `source`, as the handler and other middleware will see them. */
export function setConditions(request: RawRequest, source: HeaderMap): void {
  for (const name of CONDITIONS)
    if (name in request.headers || source[name] !== undefined) setRequestHeader(request, name, source[name]);
}

/** Conditions that no response meets. */
const UNMET: HeaderMap = {
  'if-none-match': '"stillwarm-none"',
  'if-modified-since': 'Thu, 01 Jan 1970 00:00:00 GMT',
};

/**
 * Asks the handler whether a stored response still holds, but only until the handler begins on a body. Frameworks
 * turn a finished response into a 304 by themselves. Such a 304 saves no work, and would hide which headers the
 * handler has dropped.
 */
export function askUntilBodyBegins(
  request: RawRequest,
  conditions: HeaderMap,
  hasBegun: () => boolean,
): void {
  setConditions(request, conditions);
  for (const name of CONDITIONS.filter((one) => conditions[one] !== undefined)) {
    Object.defineProperty(request.headers, name, {
      configurable: true,
      enumerable: true,
      get: () => (hasBegun() ? UNMET : conditions)[name],
      set(value) {
        Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
}

/**
 * Sets the header in `headers`, `rawHeaders` and `headersDistinct`. The last is read first, because Node makes it
 * from the raw lines on demand.
 */
export function setRequestHeader(
  request: RawRequest,
  name: string,
  value: string | string[] | undefined,
): void {
  const { headers, headersDistinct = {}, rawHeaders = [] } = request;
  for (let i = rawHeaders.length - 2; i >= 0; i -= 2)
    if (rawHeaders[i]?.toLowerCase() === name) rawHeaders.splice(i, 2);
  for (const line of linesOf(value)) rawHeaders.push(name, line);
  if (value === undefined) {
    delete headers[name];
    delete headersDistinct[name];
  } else {
    headers[name] = value;
    headersDistinct[name] = linesOf(value);
  }
}

import { CONDITIONS } from '../http/conditionals.js';
import { type HeaderMap, linesOf } from '../http/headers.js';
import type { RawRequest } from './arrival.js';

/** Makes the request's conditions those of `source`, as the handler and other middleware will see them. */
export function setConditions(request: RawRequest, source: HeaderMap): void {
  for (const name of CONDITIONS)
    if (request.headers[name] !== source[name]) setRequestHeader(request, name, source[name]);
}

/** In each of Node's three forms. `headersDistinct` is read first, because Node makes it from the raw lines on demand. */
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

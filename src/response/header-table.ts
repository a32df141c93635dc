import { ServerResponse } from 'node:http';
import { isNodesOwn, spareResponse } from './nodes-own.js';

/** Each header of a response by its lower-case name. */
export type HeaderTable = Record<string, [name: string, value: unknown]>;

const { setHeader: NODES_SET_HEADER } = ServerResponse.prototype;

/** Unlike an object without a prototype, one with this stays in V8's fast form. */
export const NOTHING_INHERITED: object = Object.create(null);

let headersKey: symbol | null | undefined;

/**
 * Where `setHeader` puts what it has checked. Undefined if anyone has wrapped that method, if the head has been
 * written, or on a Node that keeps headers in another way.
 */
export function headerTableOf(res: ServerResponse): HeaderTable | undefined {
  if (res.setHeader !== NODES_SET_HEADER || res.headersSent) return undefined;
  if (headersKey === undefined) headersKey = findHeadersKey();
  if (headersKey === null) return undefined;
  const owner = res as unknown as Record<symbol, HeaderTable | null>;
  if (owner[headersKey] === null) owner[headersKey] = Object.create(NOTHING_INHERITED);
  return owner[headersKey] ?? undefined;
}

/** The one member that `setHeader` changes, if it changes it as expected. */
function findHeadersKey(): symbol | null {
  if (!isNodesOwn(NODES_SET_HEADER, 'A', 'b')) return null;
  const probe = spareResponse();
  const before = { ...probe };
  probe.setHeader('A', 'b');
  const [key, ...others] = Reflect.ownKeys(probe).filter(
    (one) => !Object.is(Reflect.get(probe, one), Reflect.get(before, one)),
  );
  const isAsExpected =
    typeof key === 'symbol' && JSON.stringify(Reflect.get(probe, key)) === '{"a":["A","b"]}';
  return isAsExpected && others.length === 0 ? key : null;
}

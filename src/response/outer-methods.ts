import type { ServerResponse } from 'node:http';

export type Method<Result> = (this: ServerResponse, ...args: unknown[]) => Result;

/** The methods that lead on from the cache: outer middleware's, or else Node's. */
export interface Outlet {
  writeHead: Method<ServerResponse>;
  write: Method<boolean>;
  end: Method<ServerResponse>;
}

export const OUTLET_METHODS: readonly (keyof Outlet)[] = ['writeHead', 'write', 'end'];

/** The same object, with signatures that pass any arguments on. */
export function methodsOf(res: ServerResponse): Outlet {
  return res as unknown as Outlet;
}

/**
 * The methods as they are now. It is a class, as is all that a miss hangs on the response: V8 may put the objects of a
 * literal straight into its old space, where they would keep each request's whole graph alive.
 */
export class SavedOutlet implements Outlet {
  readonly writeHead: Outlet['writeHead'];
  readonly write: Outlet['write'];
  readonly end: Outlet['end'];

  constructor(res: ServerResponse) {
    ({ writeHead: this.writeHead, write: this.write, end: this.end } = methodsOf(res));
  }
}

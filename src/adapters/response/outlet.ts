import type { ServerResponse } from 'node:http';

export type Method<Result> = (this: ServerResponse, ...args: unknown[]) => Result;

/** The methods that lead on from the cache: outer middleware's, or else Node's. */
export interface Outlet {
  writeHead: Method<ServerResponse>;
  write: Method<boolean>;
  end: Method<ServerResponse>;
}

/** The same object, with signatures that pass any arguments on. */
export function methodsOf(res: ServerResponse): Outlet {
  return res as unknown as Outlet;
}

export function outletOf(res: ServerResponse): Outlet {
  const { writeHead, write, end } = methodsOf(res);
  return { writeHead, write, end };
}

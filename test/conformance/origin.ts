import type { RequestListener } from 'node:http';
import { loadOriginHandler } from './suite.js';

/**
 * The suite's origin, made from its handlers. Its own server script cannot be given an address: it listens
 * on every interface, and also serves the files of the working directory.
 */
export async function createOrigin(): Promise<RequestListener> {
  const handlers = new Map([
    ['config', await loadOriginHandler('config')],
    ['state', await loadOriginHandler('state')],
    ['test', await loadOriginHandler('test')],
  ]);

  return function origin(req, res): void {
    const [path = ''] = (req.url ?? '').split('?');
    const [, name = '', ...segments] = path.split('/');
    const handler = handlers.get(name);
    if (handler) handler(segments, req, res);
    else res.writeHead(404).end();
  };
}

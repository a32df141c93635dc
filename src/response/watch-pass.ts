import type { ServerResponse } from 'node:http';
import type { Pass } from '../engine/pass.js';
import { onClose } from '../support/connection.js';
import { watchHead } from './watch-head.js';
import { watchWrite } from './watch-write.js';

/** Watches a response that goes past the cache. The returned function adds the cache's headers at once. */
export function watchPass(res: ServerResponse, pass: Pass): () => void {
  const stamp = watchHead(res, pass);
  onClose(res, () => pass.closed());
  if (pass.write) watchWrite(res, pass.write);
  return stamp;
}

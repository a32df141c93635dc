import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** Serves on a free loopback port until the process ends, and resolves to that port. */
export async function listen(listener: RequestListener): Promise<number> {
  const server = createServer(listener).listen(0, LOOPBACK);
  await once(server, 'listening');
  return (server.address() as AddressInfo).port;
}

import type { Argument, Command, Connection } from './connection.js';

export interface NodeRedis {
  readonly isOpen: boolean;
  readonly isReady?: boolean;
  /** The `keyPrefix` option of `redis` 6. A cluster or Sentinel client shows it nowhere else. */
  readonly _keyPrefix?: Argument;
  getSlotMaster?: unknown;
  getMasterNode?: unknown;
  sendCommand(...args: unknown[]): Promise<unknown>;
  select(database: number): Promise<unknown>;
  /** The Sentinel client of `redis` 5 has none. */
  duplicate?(): NodeRedis;
  connect(): Promise<unknown>;
  destroy?(): unknown;
  disconnect(): unknown;
  on(event: string, listener: () => void): unknown;
}

const BULK_STRING = '$'.charCodeAt(0);

/** The first is for `redis` 4, the second for later versions. */
const AS_BUFFERS = { returnBuffers: true, typeMapping: { [BULK_STRING]: Buffer } };

const ignore = (): void => {};

const isCluster = (client: NodeRedis): boolean => typeof client.getSlotMaster === 'function';
const isSentinel = (client: NodeRedis): boolean => typeof client.getMasterNode === 'function';

export function nodeRedisConnection(client: NodeRedis): Connection {
  return {
    isCluster: isCluster(client),
    get isReady(): boolean {
      return client.isReady ?? client.isOpen;
    },
    async send(key, command, args): Promise<unknown> {
      // The client adds its `keyPrefix` to no raw command.
      const prefix = client._keyPrefix;
      const words = [command, ...(prefix ? withPrefixedKeys(prefix, command, args) : args)];
      if (isCluster(client))
        return client.sendCommand(prefix ? prefixed(prefix, key) : key, false, words, AS_BUFFERS);
      if (isSentinel(client)) return client.sendCommand(false, words, AS_BUFFERS);
      return client.sendCommand(words, AS_BUFFERS);
    },
    duplicate: () => copyOf(client),
    destroy(): void {
      const close = async (): Promise<unknown> => (client.destroy ? client.destroy() : client.disconnect());
      close().catch(ignore);
    },
  };
}

function copyOf(client: NodeRedis): Connection {
  if (!client.duplicate) throw new Error('This client cannot open a second connection');
  const copy = client.duplicate();
  copy.on('error', ignore);
  const connection = nodeRedisConnection(copy);
  const connected = copy.connect();
  const prepared = connected.then(() => matchDatabase(client, copy));
  prepared.catch(ignore);
  return {
    ...connection,
    get isReady(): boolean {
      return connection.isReady;
    },
    send: (key, command, args) => prepared.then(() => connection.send(key, command, args)),
    destroy(): void {
      connection.destroy();
      // One that was still connecting can finish doing so.
      connected.then(connection.destroy, ignore);
    },
  };
}

/** A client keeps to itself where `select` has moved it, so the server is asked. */
async function matchDatabase(client: NodeRedis, copy: NodeRedis): Promise<void> {
  if (isCluster(client) || isSentinel(client)) return;
  try {
    const database = / db=(\d+)/.exec(`${await client.sendCommand(['client', 'info'])}`);
    if (database) await copy.select(Number(database[1]));
  } catch {
    // Before Redis 6.2, or where an ACL forbids it, the copy stays on the database of the client's options.
  }
}

function withPrefixedKeys(prefix: Argument, command: Command, args: Argument[]): Argument[] {
  const first = command === 'xread' ? args.indexOf('STREAMS') + 1 : 2;
  const count = command === 'xread' ? (args.length - first) / 2 : Number(args[1]);
  return args.map((arg, i) => (i >= first && i < first + count ? prefixed(prefix, arg) : arg));
}

const prefixed = (prefix: Argument, key: Argument): Buffer =>
  Buffer.concat([Buffer.from(prefix), Buffer.from(key)]);

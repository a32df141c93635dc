export type Argument = string | Buffer;

export type Command = 'eval' | 'evalsha' | 'xread';

/** Either client, behind the little that the tier needs. Strings come back as buffers. */
export interface Connection {
  readonly isCluster: boolean;
  /** False while it connects, and once its owner has closed it. */
  readonly isReady: boolean;
  /** It connects at its first command, and its owner may mean to connect it first. */
  readonly isDormant?: boolean;
  /** `key` is the one that a cluster routes by. */
  send(key: string, command: Command, args: Argument[]): Promise<unknown>;
  /** A second connection, for a command that blocks. The caller destroys it. Throws if the client cannot make one. */
  duplicate(): Connection;
  destroy(): void;
}

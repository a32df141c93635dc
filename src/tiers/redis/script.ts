import { hash } from 'node:crypto';
import type { Argument, Connection } from './connection.js';
import { pause } from './deadline.js';

/** `ioredis` waits for a slot that is on the move by itself, and `redis` does not. */
const MOVE = { tries: 20, everyMs: 50 };

/** A Lua script that takes one key. */
export class Script {
  readonly #source: string;
  readonly #sha: string;
  readonly #needsWholeSlot: boolean;

  /** With `needsWholeSlot`, it does not run while a reshard has its key's slot spread over two nodes. */
  constructor(source: string, { needsWholeSlot = false }: { needsWholeSlot?: boolean } = {}) {
    this.#source = source;
    this.#sha = hash('sha1', source);
    this.#needsWholeSlot = needsWholeSlot;
  }

  async run(connection: Connection, key: string, args: Argument[]): Promise<unknown> {
    // During a move, both nodes refuse a command with several keys if they lack one of them.
    const keys = this.#needsWholeSlot && connection.isCluster ? [key, `${key}:absent`] : [key];
    for (let tries = 1; ; tries++) {
      try {
        return await this.#evaluate(connection, key, [`${keys.length}`, ...keys, ...args]);
      } catch (error) {
        if (!isReply(error, 'TRYAGAIN') || tries === MOVE.tries) throw error;
        await pause(MOVE.everyMs);
      }
    }
  }

  async #evaluate(connection: Connection, key: string, args: Argument[]): Promise<unknown> {
    try {
      return await connection.send(key, 'evalsha', [this.#sha, ...args]);
    } catch (error) {
      if (!isReply(error, 'NOSCRIPT')) throw error;
      return connection.send(key, 'eval', [this.#source, ...args]);
    }
  }
}

function isReply(error: unknown, code: string): boolean {
  return error instanceof Error && error.message.startsWith(code);
}

import { StillwarmError } from '../../support/errors.js';
import type { Report } from '../../support/report.js';
import { hashString } from '../../support/strings.js';
import type { Argument, Connection } from './connection.js';
import { pause, withDeadline } from './deadline.js';
import { Script } from './script.js';

export interface TierSettings {
  readonly connection: Connection;
  readonly prefix: string;
  readonly timeout: number;
  readonly leaseTtl: number;
}

interface RunOptions {
  readonly timeout?: number;
  /** The script timed out, and then ran after all. */
  readonly onLate?: () => void;
  /** Purges have a breaker of their own, which any answer closes, however late. So a slow Redis still gets them. */
  readonly isPurge?: boolean;
}

/** On a cluster, keys fall into this many hash slots. A script stays inside one. */
const CLUSTER_SHARDS = 16;

const FAILURES_TO_OPEN = 3;
const PROBE_EVERY_MS = 200;
const PROBE_TIMEOUT_MS = 2000;

/** What may be sent and not yet answered. A command that timed out still counts: the client goes on holding it. */
const MAX_COMMANDS = 50_000;
/** Past this no large record is sent, and past twice this nothing. */
const MAX_BYTES = 64 * 1024 * 1024;
const BACKLOG = 'too much is waiting for it';

/** A command or answer of this size holds up those behind it, for up to so many timeouts. */
const BULKY_BYTES = 64 * 1024;
const MAX_EXCUSES = 20;
/** Redis runs all the commands that came together before it answers the first. */
const PIPELINE = { commandsPerExcuse: 10, excuses: 4 };

/** Before Redis 7, the script's error wraps the command's. */
const FULL = /^OOM|^ERR Error running script.*\bOOM command not allowed/s;
const REPORT_FULL_EVERY_MS = 1000;

const PROBE = new Script('return 1');

/** Runs scripts within a timeout, and stops trying a key's server, by a breaker, while it fails. */
export class Link {
  readonly settings: TierSettings;
  /** A key for each shard. Scripts make the shard's other keys from it. */
  readonly shards: readonly string[];
  readonly #report: Report;
  /** By breaker, in a row. */
  readonly #failures = new Map<string, number>();
  #commands = 0;
  #bytes = 0;
  #bulkyAnswers = 0;
  #reportedFullAt = -Infinity;
  #isClosed = false;

  constructor(settings: TierSettings, report: Report) {
    const length = settings.connection.isCluster ? CLUSTER_SHARDS : 1;
    this.settings = settings;
    this.shards = Array.from({ length }, (_, shard) => `${settings.prefix}{${shard}}:ledger`);
    this.#report = report;
  }

  shardOf(place: string): string {
    return this.shards[hashString(place) % this.shards.length] as string;
  }

  isUp(key: string, isPurge = false): boolean {
    return (this.#failures.get(breakerOf(key, isPurge)) ?? 0) < FAILURES_TO_OPEN;
  }

  /** Reports a failure, and rejects with it. Rejects at once while the breaker is open. */
  async run(
    script: Script,
    key: string,
    args: Argument[],
    { timeout = this.settings.timeout, onLate, isPurge = false }: RunOptions = {},
  ): Promise<unknown> {
    const breaker = breakerOf(key, isPurge);
    if (!this.isUp(key, isPurge))
      throw unavailable(new Error('it is not tried after three failures in a row'));
    if (this.#bytes >= MAX_BYTES && bytesIn(args) >= BULKY_BYTES) throw this.#turnedAway(new Error(BACKLOG));
    const sent = this.#send(script, key, args);
    try {
      const reply = await this.inTime(timeout, sent);
      this.#failures.delete(breaker);
      return reply;
    } catch (cause) {
      if (onLate) sent.then(onLate, () => {});
      if (isPurge)
        sent.then(
          () => this.#failures.delete(breaker),
          () => {},
        );
      // A full Redis refuses at once, and still serves reads and purges, which an open breaker would stop.
      if (cause instanceof Error && FULL.test(cause.message)) throw this.#turnedAway(cause);
      const error = unavailable(cause, this.settings.connection.isReady);
      if (this.isUp(key, isPurge)) {
        this.#report(error);
        this.#failures.set(breaker, (this.#failures.get(breaker) ?? 0) + 1);
        if (!this.isUp(key, isPurge)) void this.#probe(key, isPurge);
      }
      throw error;
    }
  }

  /** The deadline for an answer. This process's own backlog is no outage, as long as it moves. */
  inTime<T>(timeout: number, answer: Promise<T>): Promise<T> {
    let seen = this.#bulkyAnswers;
    let excuses = 0;
    return withDeadline(timeout, answer, () => {
      const hasMoved = seen !== this.#bulkyAnswers;
      seen = this.#bulkyAnswers;
      const forPipeline = Math.min(this.#commands / PIPELINE.commandsPerExcuse, PIPELINE.excuses);
      return ++excuses <= (hasMoved ? MAX_EXCUSES : forPipeline);
    });
  }

  /** Past the breaker, for tidying up. Nobody waits for it, or hears if it fails. */
  attempt(script: Script, key: string, args: Argument[]): void {
    this.#send(script, key, args).catch(() => {});
  }

  close(): void {
    this.#isClosed = true;
  }

  /** For lack of room, which is no failure of Redis. */
  #turnedAway(cause: Error): StillwarmError {
    const error = unavailable(cause);
    if (performance.now() - this.#reportedFullAt >= REPORT_FULL_EVERY_MS) {
      this.#reportedFullAt = performance.now();
      this.#report(error);
    }
    return error;
  }

  async #send(script: Script, key: string, args: Argument[]): Promise<unknown> {
    if (this.#commands >= MAX_COMMANDS || this.#bytes >= 2 * MAX_BYTES) throw new Error(BACKLOG);
    const bytes = bytesIn(args);
    this.#commands++;
    this.#bytes += bytes;
    try {
      const reply = await script.run(this.settings.connection, key, args);
      if (bytes + bytesIn(reply) >= BULKY_BYTES) this.#bulkyAnswers++;
      return reply;
    } finally {
      this.#commands--;
      this.#bytes -= bytes;
    }
  }

  /** In the background, so that no request pays for finding out. */
  async #probe(key: string, isPurge: boolean): Promise<void> {
    const { connection, timeout } = this.settings;
    while (!this.isUp(key, isPurge) && !this.#isClosed) {
      await pause(PROBE_EVERY_MS);
      if (!connection.isReady) continue;
      const sentAt = performance.now();
      const probed = this.#send(PROBE, key, []).then(() => {
        if (isPurge || performance.now() - sentAt <= timeout) this.#failures.delete(breakerOf(key, isPurge));
      });
      await withDeadline(Math.max(timeout, PROBE_TIMEOUT_MS), probed).catch(() => {});
    }
  }
}

function breakerOf(key: string, isPurge: boolean): string {
  return isPurge ? `${key} purges` : key;
}

function bytesIn(list: unknown): number {
  return Array.isArray(list) ? list.reduce((sum, item) => sum + (item?.length ?? 0), 0) : 0;
}

export function unavailable(cause: unknown, isConnected = true): StillwarmError {
  const message = isConnected
    ? 'Redis could not be used'
    : 'The Redis client is not connected; its `error` event says why';
  return new StillwarmError('ERR_STILLWARM_REDIS_UNAVAILABLE', message, cause);
}

import { fnv } from '../support/strings.js';
import type { Audience } from './audience.js';

export const DOOR_BYTES = 64;

/**
 * Tells a route that a request for one of its paths was turned away. A guard that is mounted on a prefix answers before
 * the router has found the route, so the refusal and the page are counted under different routes.
 */
export class Doors {
  /** By the hash of the path, oldest first. */
  readonly #paths = new Map<number, Audience | 'guarded'>();
  readonly #maxPaths: number;

  constructor(maxPaths: number) {
    this.#maxPaths = maxPaths;
  }

  get bytes(): number {
    return this.#paths.size * DOOR_BYTES;
  }

  note(path: string, audience: Audience, isTurnedAway: boolean): void {
    const id = fnv(path);
    const known = this.#paths.get(id);
    const isGuarded = isTurnedAway || known === 'guarded';
    if (isGuarded) audience.isRestricted = true;
    if (isGuarded && typeof known === 'object') known.isRestricted = true;
    this.#paths.delete(id);
    this.#paths.set(id, isGuarded ? 'guarded' : audience);
    if (this.#paths.size > this.#maxPaths) this.#paths.delete(this.#paths.keys().next().value as number);
  }
}

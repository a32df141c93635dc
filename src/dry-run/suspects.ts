import type { HeaderMap } from '../http/headers.js';
import { ownString } from '../support/strings.js';
import type { Allowance } from './allowance.js';
import { type Explanation, explain, type Suspect } from './explanation.js';
import type { Sample, Shadow } from './shadow.js';
import { differences, traitsOf, valueIn } from './traits.js';

const MAX_SUSPECTS = 48;
const ESSENTIAL_SUSPECTS = 12;
const SUSPECT_BYTES = 240;
const LONGEST_HISTORY = 6;

/**
 * Gathers evidence on why one route's would-be hits were wrong. A difference alone proves nothing, since time may
 * have made it. What counts is a return: a response that comes back after another. Only the requests can explain that.
 */
export class Suspects {
  /** Would-be hits whose handler answered otherwise. */
  wrong = 0;
  /** One of those was turned away, where the hit would not have been. */
  isGuarded = false;
  /** Some response has come twice. */
  hasRepeated = false;

  readonly #allowance: Allowance;
  /** By the hash of the name. */
  readonly #suspects = new Map<number, Suspect>();
  #returns = 0;

  constructor(allowance: Allowance) {
    this.#allowance = allowance;
  }

  get explanation(): Explanation {
    return explain([...this.#suspects.values()], this.#returns);
  }

  /** For a request that would have got the shadow's response. Returns its new history. */
  note({ first, history }: Shadow, request: HeaderMap, response: Omit<Sample, 'traits'>): readonly Sample[] {
    if (!first) return [{ ...response, traits: traitsOf(request) }];
    const at = history.findIndex(({ digest }) => digest === response.digest);
    const isWrong = response.digest !== first.digest;
    if (at >= 0) this.hasRepeated = true;
    if (at === 0 && !isWrong) return history;

    const names = new Map<number, string>();
    const sample: Sample = {
      digest: response.digest,
      status: response.status,
      traits: traitsOf(request, names),
    };
    const changed = differences(first.traits, sample.traits);
    for (const id of changed) this.#suspect(id, changed);
    for (const [id, suspect] of this.#suspects) {
      if (suspect.name === '') suspect.name = ownString(names.get(id) ?? '');
      if (isWrong && changed.has(id)) suspect.wrong++;
    }
    if (isWrong) this.wrong++;
    if (first.status < 300 && sample.status >= 300 && sample.status < 404) this.isGuarded = true;
    if (at > 0) this.#weigh(history[at] as Sample, history.slice(0, at), sample);

    // The first response always stays, so that some return is seen however many others there are.
    const others = history.filter((_, i) => i !== at);
    const oldest = others.findLastIndex(({ digest }) => digest !== first.digest);
    return [sample].concat(others.length < LONGEST_HISTORY ? others : others.toSpliced(oldest, 1));
  }

  #weigh(earlier: Sample, between: readonly Sample[], later: Sample): void {
    this.#returns++;
    for (const [id, suspect] of this.#suspects) {
      const [before, after] = [valueIn(earlier.traits, id), valueIn(later.traits, id)];
      const meanwhile = between.map(({ traits }) => valueIn(traits, id));
      const isRefuted = meanwhile.includes(before) || meanwhile.includes(after);
      if (before !== after) suspect.strayed++;
      else if (meanwhile.some((value) => value !== before)) suspect.followed++;
      if (!isRefuted) suspect[before === after ? 'confirmed' : 'unclear']++;
    }
  }

  #suspect(id: number, changed: ReadonlySet<number>): void {
    const suspects = this.#suspects;
    if (suspects.has(id)) return;
    if (
      suspects.size === MAX_SUSPECTS ||
      !this.#allowance.take(SUSPECT_BYTES, suspects.size < ESSENTIAL_SUSPECTS)
    ) {
      // Made-up names must not keep the real cause out.
      const [weakest] =
        [...suspects].find(([other, { followed }]) => followed === 0 && !changed.has(other)) ?? [];
      if (weakest === undefined) return;
      suspects.delete(weakest);
    }
    suspects.set(id, { name: '', wrong: 0, confirmed: 0, unclear: 0, followed: 0, strayed: 0 });
  }
}

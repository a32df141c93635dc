import type { HeaderMap } from '../http/headers.js';
import { ownString } from '../support/strings.js';
import type { Allowance } from './allowance.js';
import { Conflicts } from './conflicts.js';
import {
  type Explanation,
  explain,
  isIncidental,
  namesIdentity,
  type Suspect,
  TOLERANCE,
} from './explanation.js';
import type { Sample, Shadow } from './shadow.js';
import { differences, traitsOf, valueIn } from './traits.js';

const MAX_SUSPECTS = 48;
const ESSENTIAL_SUSPECTS = 12;
const SUSPECT_BYTES = 560;
/** A suspect with this many values is as good as an id. */
const MAX_VALUES = 16;
const LONGEST_HISTORY = 6;

/**
 * Gathers evidence on why one route's would-be hits were wrong. A difference alone proves nothing, since time may
 * have made it. What counts is a return: a response that comes back after another. Only the requests can explain that.
 */
export class Suspects {
  /** Would-be hits whose handler answered otherwise. */
  wrong = 0;
  /** One of those failed or was turned away, where the hit would not have been. */
  isGuarded = false;
  /** Some response has come twice. */
  hasRepeated = false;

  readonly #allowance: Allowance;
  /** By the hash of the name. */
  readonly #suspects = new Map<number, Suspect>();
  readonly #conflicts: Conflicts;
  #returns = 0;
  /** Wrong hits whose response had come before. */
  #echoes = 0;

  constructor(allowance: Allowance) {
    this.#allowance = allowance;
    this.#conflicts = new Conflicts(allowance);
  }

  get explanation(): Explanation {
    return explain([...this.#suspects.values()], this.#returns, this.#conflicts);
  }

  /** Each new response went on to be repeated, the old one stayed away, and no trait went with every difference. */
  get followsTime(): boolean {
    if (this.#echoes * 2 < this.wrong || this.#returns * TOLERANCE > this.wrong - this.#echoes) return false;
    return [...this.#suspects.values()].every(
      (one) => one.wrong < this.wrong || isIncidental(one) || (one.hasSharedChange && !namesIdentity(one)),
    );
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
    const echoed = isWrong ? history[at] : undefined;
    const changed = differences(first.traits, sample.traits);
    for (const id of changed) this.#suspect(id, changed);
    for (const [id, suspect] of this.#suspects) {
      if (suspect.name === '') suspect.name = ownString(names.get(id) ?? '');
      if (isWrong && changed.has(id)) suspect.wrong++;
      if (echoed && valueIn(echoed.traits, id) !== valueIn(sample.traits, id)) suspect.hasSharedChange = true;
      for (const { traits } of [first, sample]) noteValue(suspect, valueIn(traits, id));
    }
    if (isWrong) this.wrong++;
    if (echoed) this.#echoes++;
    if (first.status < 300 !== sample.status < 300) this.isGuarded = true;
    if (at > 0) this.#weigh(history[at] as Sample, history.slice(0, at), sample);

    // The first response always stays, so that some return is seen however many others there are.
    const others = history.filter((_, i) => i !== at);
    const oldest = others.findLastIndex(({ digest }) => digest !== first.digest);
    return [sample].concat(others.length < LONGEST_HISTORY ? others : others.toSpliced(oldest, 1));
  }

  #weigh(earlier: Sample, between: readonly Sample[], later: Sample): void {
    this.#returns++;
    for (const other of between)
      for (const same of [earlier, later]) this.#conflicts.add(this.#differing(same, other));
    for (const [id, suspect] of this.#suspects) {
      const [before, after] = [valueIn(earlier.traits, id), valueIn(later.traits, id)];
      const meanwhile = between.map(({ traits }) => valueIn(traits, id));
      const isRefuted = meanwhile.includes(before) || meanwhile.includes(after);
      if (before !== after) suspect.strayed++;
      else if (meanwhile.some((value) => value !== before)) suspect.followed++;
      if (!isRefuted) suspect[before === after ? 'confirmed' : 'unclear']++;
    }
  }

  #differing(a: Sample, b: Sample): bigint {
    let bits = 0n;
    for (const id of differences(a.traits, b.traits)) bits |= this.#suspects.get(id)?.bit ?? 0n;
    return bits;
  }

  #suspect(id: number, changed: ReadonlySet<number>): void {
    const suspects = this.#suspects;
    if (suspects.has(id)) return;
    let bit = 1n << BigInt(suspects.size);
    if (
      suspects.size === MAX_SUSPECTS ||
      !this.#allowance.take(SUSPECT_BYTES, suspects.size < ESSENTIAL_SUSPECTS)
    ) {
      // Made-up names must not keep the real cause out.
      const weakest = [...suspects].find(([other, { followed }]) => followed === 0 && !changed.has(other));
      if (!weakest) return;
      suspects.delete(weakest[0]);
      bit = weakest[1].bit;
      this.#conflicts.forget(bit);
    }
    suspects.set(id, {
      name: '',
      bit,
      values: [],
      wrong: 0,
      confirmed: 0,
      unclear: 0,
      followed: 0,
      strayed: 0,
      hasSharedChange: false,
    });
  }
}

function noteValue({ values }: Suspect, value: number | undefined): void {
  if (values.length < MAX_VALUES && !values.includes(value)) values.push(value);
}

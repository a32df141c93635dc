import { isIdentityCookie, isIdleCookie } from '../http/cookie-kinds.js';
import { CREDENTIAL_HEADERS } from '../http/credentials.js';
import type { Conflicts } from './conflicts.js';
import { cookieIn } from './traits.js';

/** A header or cookie, and how it behaved each time that a response came back after others. */
export interface Suspect {
  /** Empty until a request that has it is at hand. */
  name: string;
  /** Stands for it in `Conflicts`. */
  readonly bit: bigint;
  /** Hashes of the first values that it had. Being absent is one of them. */
  readonly values: (number | undefined)[];
  /** Wrong hits in which it differed from the stored response's request. */
  wrong: number;
  /** It came back too, and had another value for every response between. */
  confirmed: number;
  /** It had a new value, which is how an id behaves. */
  unclear: number;
  /** It came back too, and had another value for some response between. */
  followed: number;
  /** It did not come back. */
  strayed: number;
  /** Two of its values got the same changed response. */
  hasSharedChange: boolean;
}

export interface Explanation {
  readonly causes: readonly Suspect[];
  /** Those that fit the traffic as well. */
  readonly rivals: readonly Suspect[];
  /** The causes account for what was seen, and nothing that may say who the visitor is does so too. */
  readonly isSure: boolean;
}

type Named = Omit<Explanation, 'isSure'>;

/** A race with a write can speak against a true cause, about once in this many times at most. */
export const TOLERANCE = 20;
const LEAST_FOLLOWED = 8;
/** Each of several causes must be the only one that explains this many conflicts. */
const LEAST_NEEDED = 4;
const MOST_CAUSES = 3;
const MOST_CANDIDATES = 16;
/** Browsers spell a few languages or types in many ways. */
const USUAL_CHOICES = 4;

const CHOOSES_RESPONSE = /^(accept|accept-language|origin|cookie:.*(lang|lng|locale).*)$/i;
const DESCRIBES_CLIENT =
  /^(sec-|cf-|x-forwarded-|accept-encoding$)|^(user-agent|referer|forwarded|via|dnt|priority)$|-ip$/;

/** Which of the suspects the evidence bears out. */
export function explain(all: readonly Suspect[], returns: number, conflicts: Conflicts): Explanation {
  const suspects = all.filter(({ name }) => name !== '');
  const fitting = suspects.filter(
    ({ confirmed, unclear }) => confirmed > 0 && (returns - confirmed - unclear) * TOLERANCE <= confirmed,
  );
  const cover = simplestCover(withoutTwins(suspects), conflicts);
  // Several traits together can amount to an id. None has fewer values than one that has a value for each response.
  const hasExactFit = fitting.some((one) => one.strayed === 0 && isBorneOut(one) && !isIncidental(one));
  const simplest = cover.length > 1 && hasExactFit ? [] : cover;
  const { causes, rivals } = jointCauses(simplest, conflicts) ?? loneCause(suspects, fitting, simplest);

  const standIns = causes.length > 1 ? suspects.filter((one) => canStandIn(one, causes, conflicts)) : [];
  // With few users, each may have a browser or an address that nobody else has.
  const ids = causes.some(isIncidental) ? suspects.filter((one) => isCookieFor(one, causes, conflicts)) : [];
  // With few visitors, a page for each of them looks like a page for each language.
  const doubts = withoutTwins([
    ...new Set([...causes, ...fitting.filter(mayBeIdentity), ...simplest, ...standIns, ...ids]),
  ]).filter((suspect) => !causes.includes(suspect) && !isIncidental(suspect));
  const isWhole = conflicts.leftBy(bitsOf(causes)) * TOLERANCE <= conflicts.leftBy(0n);
  return {
    causes,
    rivals: [...new Set([...rivals, ...doubts])],
    isSure: causes.length > 0 && isWhole && doubts.length === 0,
  };
}

/** It differs from one visitor to the next whatever the cause is. */
export function isIncidental({ name }: Suspect): boolean {
  if (CREDENTIAL_HEADERS.has(name)) return false;
  return DESCRIBES_CLIENT.test(name) || isIdleCookie(cookieIn(name) ?? '');
}

/** The suspects with the fewest values that explain every conflict between them. An id explains any, so it comes last. */
function simplestCover(suspects: readonly Suspect[], conflicts: Conflicts): readonly Suspect[] {
  const unexplainable = conflicts.leftBy(bitsOf(suspects));
  const candidates = suspects.toSorted((a, b) => weightOf([a]) - weightOf([b])).slice(0, MOST_CANDIDATES);
  let best: readonly Suspect[] | undefined;
  const extend = (chosen: readonly Suspect[], from: number): void => {
    if (best && (weightOf(chosen) - weightOf(best) || chosen.length - best.length) >= 0) return;
    if (conflicts.leftBy(bitsOf(chosen)) === unexplainable) best = chosen;
    else if (chosen.length < MOST_CAUSES)
      for (let i = from; i < candidates.length; i++) extend([...chosen, candidates[i] as Suspect], i + 1);
  };
  extend([], 0);
  return best ?? [];
}

/** As with a page that follows a cookie, and `Accept-Language` where there is none. */
function jointCauses(cover: readonly Suspect[], conflicts: Conflicts): Named | undefined {
  const all = bitsOf(cover);
  const isNeeded = (suspect: Suspect): boolean =>
    conflicts.leftBy(all & ~suspect.bit) - conflicts.leftBy(all) >=
    LEAST_NEEDED * (isIncidental(suspect) ? 4 : 1);
  return cover.length > 1 && cover.every(isNeeded) ? { causes: cover, rivals: [] } : undefined;
}

/** Whether it explains as much in the place of one of the causes, and has hardly more values. */
function canStandIn(suspect: Suspect, causes: readonly Suspect[], conflicts: Conflicts): boolean {
  const all = bitsOf(causes);
  return causes.some(
    (cause) =>
      weightOf([suspect]) <= weightOf([cause]) * 2 &&
      conflicts.leftBy((all & ~cause.bit) | suspect.bit) <= conflicts.leftBy(all),
  );
}

/** Whether it is a cookie that explains all that the causes do. */
function isCookieFor(suspect: Suspect, causes: readonly Suspect[], conflicts: Conflicts): boolean {
  if (cookieIn(suspect.name) === undefined) return false;
  return conflicts.leftBy(suspect.bit) <= conflicts.leftBy(bitsOf(causes));
}

function loneCause(
  suspects: readonly Suspect[],
  fitting: readonly Suspect[],
  simplest: readonly Suspect[],
): Named {
  if (!fitting.some((one) => isBorneOut(one)))
    return { causes: withoutTwins(suspects.filter(explainsInPart)), rivals: [] };

  // What merely goes with the cause, as an address goes with a language, comes back less often than the cause does.
  const most = Math.max(...fitting.map(({ confirmed }) => confirmed));
  const best = withoutTwins(fitting.filter(({ confirmed }) => confirmed >= most * 0.8));
  const plausible = best.length === 1 ? best : best.filter((suspect) => !isIncidental(suspect));
  const isUndercut = (one: Suspect): boolean =>
    simplest.length > 1 && !simplest.includes(one) && weightOf(simplest) < weightOf([one]);
  const causes =
    plausible.length === 1
      ? plausible.filter((one) => isBorneOut(one, best.length - 1) && !isUndercut(one))
      : [];
  return { causes, rivals: best.filter((suspect) => !causes.includes(suspect)) };
}

/** The more often it had a new value, the likelier it is that some repeats agreed by chance. */
function isBorneOut(suspect: Suspect, rivals = 0): boolean {
  const isUsual = CHOOSES_RESPONSE.test(suspect.name) || namesIdentity(suspect);
  const least = isUsual ? 3 : isIncidental(suspect) ? 8 : 4;
  return suspect.confirmed >= least + Math.min(rivals, 1) * 2 + Math.floor(Math.log2(1 + suspect.unclear));
}

/** As a language does beside a currency. */
function explainsInPart(suspect: Suspect): boolean {
  const { followed, strayed } = suspect;
  return followed >= LEAST_FOLLOWED && strayed * TOLERANCE <= followed && !isIncidental(suspect);
}

export function namesIdentity({ name }: Suspect): boolean {
  return CREDENTIAL_HEADERS.has(name) || isIdentityCookie(cookieIn(name) ?? name);
}

/** Its name says so, or no two of its values ever got the same response. */
function mayBeIdentity(suspect: Suspect): boolean {
  return namesIdentity(suspect) || (suspect.strayed === 0 && !CHOOSES_RESPONSE.test(suspect.name));
}

/** How many values the suspects have. The more there are, the more they explain by chance. */
function weightOf(suspects: readonly Suspect[]): number {
  return suspects.reduce((weight, suspect) => {
    const { length } = suspect.values;
    // The half settles a tie in favour of what usually chooses a response.
    if (CHOOSES_RESPONSE.test(suspect.name)) return weight + Math.min(length, USUAL_CHOICES) - 0.5;
    return weight + length * (isIncidental(suspect) ? 2 : 1);
  }, 0);
}

function bitsOf(suspects: readonly Suspect[]): bigint {
  return suspects.reduce((bits, { bit }) => bits | bit, 0n);
}

/** `session.sig` says nothing that `session` does not. */
function withoutTwins(suspects: readonly Suspect[]): Suspect[] {
  return suspects.filter(({ name }) => !suspects.some((other) => name.startsWith(`${other.name}.`)));
}

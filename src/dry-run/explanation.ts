import { CREDENTIAL_HEADERS } from '../http/credentials.js';
import { IDLE_COOKIE, SESSION_COOKIE } from './traits.js';

/** A header or cookie, and how it behaved each time that a response came back after others. */
export interface Suspect {
  /** Empty until a request that has it is at hand. */
  name: string;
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
}

export interface Explanation {
  readonly causes: readonly Suspect[];
  /** Those that fit the traffic as well, since they have always changed together. */
  readonly rivals: readonly Suspect[];
}

/** A race with a write can speak against a true cause, about once in this many times at most. */
const TOLERANCE = 20;
const LEAST_FOLLOWED = 8;

const CHOOSES_RESPONSE = /^(accept|accept-language|origin|cookie:.*(lang|lng|locale).*)$/i;
const DESCRIBES_CLIENT =
  /^(sec-|cf-|x-forwarded-|accept-encoding$)|^(user-agent|referer|forwarded|via|dnt|priority)$|-ip$/;

/** Which of the suspects the evidence bears out. */
export function explain(all: readonly Suspect[], returns: number): Explanation {
  const suspects = all.filter(({ name }) => name !== '');
  const fitting = suspects.filter(
    ({ confirmed, unclear }) => confirmed > 0 && (returns - confirmed - unclear) * TOLERANCE <= confirmed,
  );
  if (!fitting.some((one) => isBorneOut(one)))
    return { causes: withoutTwins(suspects.filter(explainsInPart)), rivals: [] };

  // What merely goes with the cause, as an address goes with a language, comes back less often than the cause does.
  const most = Math.max(...fitting.map(({ confirmed }) => confirmed));
  const best = withoutTwins(fitting.filter(({ confirmed }) => confirmed >= most * 0.8));
  const plausible = best.length === 1 ? best : best.filter((suspect) => !isIncidental(suspect));
  const causes = plausible.length === 1 ? plausible.filter((one) => isBorneOut(one, best.length - 1)) : [];
  return { causes, rivals: best.filter((suspect) => !causes.includes(suspect)) };
}

/** The more often it had a new value, the likelier it is that some repeats agreed by chance. */
function isBorneOut(suspect: Suspect, rivals = 0): boolean {
  const least = isUsualCause(suspect) ? 3 : isIncidental(suspect) ? 8 : 4;
  return suspect.confirmed >= least + Math.min(rivals, 1) * 2 + Math.floor(Math.log2(1 + suspect.unclear));
}

/** As a language does beside a currency. */
function explainsInPart(suspect: Suspect): boolean {
  const { followed, strayed } = suspect;
  return followed >= LEAST_FOLLOWED && strayed * TOLERANCE <= followed && !isIncidental(suspect);
}

function isUsualCause({ name }: Suspect): boolean {
  return CHOOSES_RESPONSE.test(name) || CREDENTIAL_HEADERS.has(name) || SESSION_COOKIE.test(name);
}

/** It differs from one visitor to the next whatever the cause is. */
function isIncidental({ name }: Suspect): boolean {
  if (CREDENTIAL_HEADERS.has(name)) return false;
  return DESCRIBES_CLIENT.test(name) || IDLE_COOKIE.test(name.replace(/^cookie:/, ''));
}

/** `session.sig` says nothing that `session` does not. */
function withoutTwins(suspects: readonly Suspect[]): Suspect[] {
  return suspects.filter(({ name }) => !suspects.some((other) => name.startsWith(`${other.name}.`)));
}

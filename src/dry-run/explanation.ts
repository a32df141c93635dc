import { CREDENTIAL_HEADERS } from '../http/credentials.js';
import { ANALYTICS_COOKIE } from './traits.js';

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

const CHOOSES_RESPONSE =
  /^(accept|accept-language|origin|cookie:.*(sess|sid|auth|token|lang|lng|locale).*)$/i;
const DESCRIBES_CLIENT =
  /^(sec-|cf-|x-forwarded-|accept-encoding$)|^(referer|forwarded|via|dnt|priority)$|-ip$/;

/** Which of the suspects the evidence bears out. */
export function explain(all: readonly Suspect[], returns: number): Explanation {
  const suspects = all.filter(({ name }) => name !== '');
  const fitting = suspects.filter((suspect) => explainsAlone(suspect, returns));
  if (fitting.length === 0) return { causes: withoutTwins(suspects.filter(explainsInPart)), rivals: [] };

  // What merely goes with the cause, as an address goes with a language, comes back less often than the cause does.
  const most = Math.max(...fitting.map(({ confirmed }) => confirmed));
  const best = withoutTwins(fitting.filter(({ confirmed }) => confirmed >= most * 0.8));
  const highest = Math.max(...best.map(likelihood));
  const likeliest = best.filter((suspect) => likelihood(suspect) === highest);
  const causes = likeliest.length === 1 ? likeliest : [];
  return { causes, rivals: best.filter((suspect) => !causes.includes(suspect)) };
}

/** The more often it had a new value, the likelier it is that some repeats agreed by chance. */
function explainsAlone(suspect: Suspect, returns: number): boolean {
  const { confirmed, unclear } = suspect;
  const needed = (likelihood(suspect) === 3 ? 2 : 3) + Math.floor(Math.log2(1 + unclear));
  return confirmed >= needed && (returns - confirmed - unclear) * TOLERANCE <= confirmed;
}

/** As a language does beside a currency. */
function explainsInPart(suspect: Suspect): boolean {
  const { followed, strayed } = suspect;
  return followed >= LEAST_FOLLOWED && strayed * TOLERANCE <= followed && likelihood(suspect) > 1;
}

/** Breaks a tie by what the header is for. */
function likelihood({ name }: Suspect): number {
  if (DESCRIBES_CLIENT.test(name) || ANALYTICS_COOKIE.test(name.replace(/^cookie:/, '')))
    return CREDENTIAL_HEADERS.has(name) ? 3 : 0;
  if (name === 'user-agent') return 1;
  return CHOOSES_RESPONSE.test(name) || CREDENTIAL_HEADERS.has(name) ? 3 : 2;
}

/** `session.sig` says nothing that `session` does not. */
function withoutTwins(suspects: readonly Suspect[]): Suspect[] {
  return suspects.filter(({ name }) => !suspects.some((other) => name.startsWith(`${other.name}.`)));
}

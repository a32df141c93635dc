import type { Audience } from '../dry-run/audience.js';
import type { RouteEvidence } from '../dry-run/evidence.js';
import type { Suspect } from '../dry-run/explanation.js';
import { cookieIn } from '../dry-run/traits.js';
import { isIdentityCookie } from '../http/cookie-kinds.js';
import { CREDENTIAL_HEADERS } from '../http/credentials.js';
import { matchesName } from '../http/names.js';
import type { Route } from '../options/route.js';
import { maskedText } from './masking.js';
import { isPastable, LEAVE_OUT, listOption, mentioned } from './pasting.js';
import type { Finding } from './views.js';

const GUARDED =
  'Some requests failed or were turned away that a hit would have let in. Only a guard that is mounted before the cache protects a hit.';

/** Request headers whose every value would get an entry under `vary`, though pages differ only by a few classes. */
const MANY_VALUED: ReadonlySet<string> = new Set(['user-agent', 'accept-language']);

const VARIANT_BY_CLASS =
  ' For more hits, `variant` can sort the values into a few classes. The risk is a wrong page wherever it sorts them otherwise than the app does.';

const VARIANT_BY_COOKIE =
  ' If the cookie only picks a language or a theme, `variant` can return that choice, while the cookie stays ignored. The risk is a wrong page if the app reads more than `variant` does.';

/** The gravest first. In the advice, text between backticks is code. */
export function findingsOf(evidence: RouteEvidence): Finding[] {
  const wrong = wrongHits(evidence);
  return [...wrong, ...senders(evidence, wrong.length > 0)];
}

function wrongHits({ suspects, options }: RouteEvidence): Finding[] {
  const { wrong, isGuarded, hasRepeated } = suspects;
  if (wrong === 0 || !options) return [];
  const { causes, rivals, isSure } = suspects.explanation;
  const unexplained = causes.reduce((left, cause) => left - cause.wrong, wrong);
  const doubt = rivals.length > 0 ? ` It may follow ${mentioned(namesOf(rivals))}.` : '';

  let cure = `That may not be all.${doubt} ${LEAVE_OUT}`;
  if (isGuarded) cure = `${GUARDED} ${LEAVE_OUT}`;
  else if (isSure) cure = cureFor(namesOf(causes), options);
  const findings = causes.map(({ name, wrong: count }): Finding => {
    const advice = `The response depends on ${mentioned(namesOf(causes))}. ${cure}`;
    return { kind: 'varies', count, by: maskedText(name, undefined), advice };
  });
  if (unexplained <= 0) return findings;

  const opening = 'The response changed while a copy would have been fresh.';
  let advice = `${opening} It may differ from one visitor to the next.${doubt} ${LEAVE_OUT}`;
  if (isGuarded) advice = `${opening} ${GUARDED} ${LEAVE_OUT}`;
  else if (!hasRepeated)
    advice = `${opening} No response came twice, as with a CSRF token or a timestamp in the page. ${LEAVE_OUT}`;
  else if (suspects.followsTime)
    advice = `${opening} It changed for all visitors alike. Shorten the \`ttl\`, or give it \`tags\` and purge them after a write.`;
  return [...findings, { kind: 'changes', count: unexplained, advice }];
}

/** One cure for all the causes, whose lists include what the route has, so that pasting it loses nothing. */
function cureFor(causes: readonly string[], route: Route): string {
  const cookies = causes.flatMap((name) => cookieIn(name) ?? []);
  const headers = causes.filter((name) => cookieIn(name) === undefined);
  if (headers.some((name) => CREDENTIAL_HEADERS.has(name)))
    return `It is personal, so it is neither \`public\` nor \`sameForEveryone\`. ${LEAVE_OUT}`;
  if (![...cookies, ...headers].every(isPastable)) return LEAVE_OUT;
  if (!cookies.every((name) => canBeNamed(name, route)))
    return `The route's options or the response's \`public\` let it be shared all the same. ${LEAVE_OUT}${cookies.some(isIdentityCookie) ? '' : VARIANT_BY_COOKIE}`;
  const options = [
    ...(headers.length > 0 ? [listOption('vary', [...route.vary, ...headers])] : []),
    ...(cookies.length > 0
      ? [listOption('credentialCookies', [...route.privacy.options.credentialCookies, ...cookies])]
      : []),
  ];
  return `Set ${options.join(' and ')}.${headers.some((name) => MANY_VALUED.has(name)) ? VARIANT_BY_CLASS : ''}`;
}

/** Whether adding to `credentialCookies` makes the cookie count. Starting that list would stop all others counting. */
function canBeNamed(cookie: string, { privacy, scope }: Route): boolean {
  const { countsOnlyNamedCookies, ignoreCookies, sameForEveryone, trustPublic } = privacy.options;
  if (!countsOnlyNamedCookies || trustPublic || sameForEveryone || scope) return false;
  return !privacy.countsCookie(cookie) && !matchesName(ignoreCookies, cookie);
}

function senders({ audience, options }: RouteEvidence, hasWrongHits: boolean): Finding[] {
  const { verdict, count } = audience;
  if (verdict === undefined || !options) return [];
  const advice =
    verdict === 'personal'
      ? 'Senders with different credentials got different responses. Leave the route as it is: they go past the cache. To keep a copy for each user, see `scope`.'
      : `Several senders with credentials got the same response, which is evidence and not proof. ${sharing(audience, options, hasWrongHits)}`;
  return [{ kind: verdict, count, advice }];
}

function sharing(audience: Audience, { privacy }: Route, hasWrongHits: boolean): string {
  const { ignoreCookies } = privacy.options;
  const asItIs = 'Leave the route as it is.';
  if (hasWrongHits) return `But some hits would have been wrong. ${asItIs}`;
  const idle = [...audience.idleCookies].filter(isPastable);
  if (!audience.hasRealCredentials && idle.length > 0)
    return `Their cookies sign nobody in. Set ${listOption('ignoreCookies', [...ignoreCookies, ...idle])}.`;
  if (audience.issuesCookies) return `But the route hands out cookies, so they may all be guests. ${asItIs}`;
  if (!audience.hasRealCredentials || audience.unseenByStrangers !== 0)
    return `But some of its pages went to nobody without credentials, so the route may have a guard. ${asItIs}`;
  return 'Requests without credentials got it too, and nobody was turned away. If the page is the same for every user, set `sameForEveryone: true`.';
}

function namesOf(suspects: readonly Suspect[]): string[] {
  return suspects.map(({ name }) => name);
}

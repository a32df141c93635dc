import type { Audience } from '../dry-run/audience.js';
import type { RouteEvidence } from '../dry-run/evidence.js';
import type { Suspects } from '../dry-run/suspects.js';
import { CREDENTIAL_HEADERS } from '../http/credentials.js';
import { maskedText } from './masking.js';
import type { Finding } from './views.js';

/** The gravest first. In the advice, text between backticks is code. */
export function findingsOf({ suspects, audience }: RouteEvidence): Finding[] {
  return [...wrongHits(suspects), ...senders(audience)];
}

function wrongHits({ explanation, wrong, isGuarded, hasRepeated }: Suspects): Finding[] {
  const { causes, rivals } = explanation;
  const others = rivals.map(({ name }) => `\`${shown(name)}\``).join(', ');
  const guard = isGuarded
    ? ' Some requests were turned away that a hit would have let in: mount any guard before the cache.'
    : '';
  const findings = causes.map(({ name, wrong: count }): Finding => {
    const doubt = others && ` So far it has always changed together with ${others}.`;
    return { kind: 'varies', count, by: shown(name), advice: cureFor(shown(name)) + doubt + guard };
  });
  const unexplained = findings.reduce((left, { count }) => left - count, wrong);
  if (unexplained <= 0) return findings;
  const doubt =
    causes.length === 0 && others ? ` It may follow one of ${others}, which changed together.` : '';
  const unread = hasRepeated
    ? ''
    : ' No response came twice, as with a timestamp in the page. That can hide a header that it follows.';
  const advice = `The response changed while a copy would have been fresh. Shorten the lifetime, as in \`ttl: '10s'\`, or give it \`tags\` and purge them after a write.${doubt}${unread}${guard}`;
  return [...findings, { kind: 'changes', count: unexplained, advice }];
}

function cureFor(by: string): string {
  const [, cookie] = /^cookie:(.*)/.exec(by) ?? [];
  if (cookie !== undefined) {
    return `The response depends on the cookie \`${cookie}\`. Stop ignoring it: take it out of \`ignoreCookies\`, drop \`sameForEveryone\`, or add \`'${cookie}'\` to the \`credentialCookies\` that you have. Or keep a copy for each value with \`scope\`.`;
  }
  return CREDENTIAL_HEADERS.has(by)
    ? `The response depends on \`${by}\`, so it is neither \`public\` nor \`sameForEveryone\`. Keep a copy for each user with \`scope\`.`
    : `The response depends on \`${by}\`. Add \`vary: ['${by}']\`, or use \`scope\` if that header says who the user is.`;
}

function senders({ verdict, count, credential }: Audience): Finding[] {
  if (verdict === undefined) return [];
  if (verdict === 'personal') {
    const advice =
      'Senders with different credentials got different responses. Leave the route as it is, or keep a copy for each with `scope: (req) => req.user?.id`.';
    return [{ kind: verdict, count, advice }];
  }
  const cookies =
    credential === 'cookie'
      ? " If their cookies sign nobody in, list those that do, as in `credentialCookies: ['session']`."
      : '';
  const advice = `Several senders with credentials got the same response, which is evidence and not proof.${cookies} If the page is the same for all, and no guard comes after the cache, set \`sameForEveryone: true\`.`;
  return [{ kind: verdict, count, advice }];
}

function shown(name: string): string {
  return maskedText(name, undefined);
}

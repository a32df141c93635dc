import { ownString } from '../support/strings.js';
import type { NotStored } from '../telemetry/detail.js';
import type { Glimpse, RequestFacts, Telemetry } from '../telemetry/telemetry.js';
import { ADVICE } from './advice.js';
import { cookieAdvice, cookiesToBlame } from './cookies.js';
import { maskedText, maskedUrl } from './masking.js';
import type { UncachedGroup, UncachedRow } from './views.js';

/** For each reason, so that a flood of one does not push out the others. */
const URLS_KEPT = 50;
const URLS_SHOWN = 5;
const LONGEST_URL = 512;

interface Note extends Omit<UncachedRow, 'ago'> {
  readonly scope: string | undefined;
  readonly time: number;
}

/** The URLs that were recently not cached, and why. */
export class Uncached {
  readonly #telemetry: Telemetry;
  /** By method and URL, oldest first. */
  readonly #notes = new Map<NotStored, Map<string, Note>>();

  constructor(telemetry: Telemetry) {
    this.#telemetry = telemetry;
    telemetry.notStoredListeners.push((request, reason, response) => this.#note(request, reason, response));
  }

  /** `search` is in lower case. */
  groups(search: string): UncachedGroup[] {
    const now = performance.now();
    const groups = Array.from(this.#notes, ([reason, notes]): UncachedGroup => {
      const [why, change] = ADVICE[reason];
      const rows = [...notes.values()]
        .reverse()
        .map(({ scope, time, url, cookies, ...row }) => ({
          ...row,
          url: maskedUrl(url, scope),
          cookies: cookies.map((name) => maskedText(name, scope)),
          ago: Math.round(now - time),
        }))
        .filter(({ url }) => url.toLowerCase().includes(search));
      return {
        reason,
        why,
        change: cookieAdvice(rows.slice(0, URLS_SHOWN).flatMap(({ cookies }) => cookies)) + change,
        count: this.#telemetry.reasons.get(reason) ?? 0,
        rows: rows.slice(0, URLS_SHOWN),
      };
    });
    return groups.filter(({ rows }) => rows.length > 0).sort((a, b) => b.count - a.count);
  }

  #note(request: RequestFacts, reason: NotStored, response: Glimpse): void {
    const { method, url: whole, scope, credential } = request;
    const { status } = response;
    const cookies = cookiesToBlame(request, reason, response);
    const notes = this.#notes.get(reason) ?? new Map<string, Note>();
    this.#notes.set(reason, notes);
    const url = whole.length > LONGEST_URL ? shortened(whole) : whole;
    const id = `${method} ${url}`;
    const count = (notes.get(id)?.count ?? 0) + 1;
    notes.delete(id);
    notes.set(id, { method, url, status, credential, cookies, count, scope, time: performance.now() });
    if (notes.size > URLS_KEPT) notes.delete(notes.keys().next().value as string);
  }
}

/** Between words, since half a secret would not be recognised as one. */
function shortened(url: string): string {
  let end = LONGEST_URL;
  while (end > 1 && !'/?&='.includes(url[end - 1] as string)) end--;
  return ownString(`${url.slice(0, end)}…`);
}

import { splitOrigin } from '../http/address.js';
import { pathOf } from '../http/query.js';
import type { Account } from '../memory/entry.js';
import { ownString } from '../support/strings.js';
import type { Outcome } from './detail.js';

/** Each has its own limit, so that made-up paths cannot crowd out the app's routes. */
const MAX_PATTERNS = 500;
const MAX_GROUPS = 50;
const LONGEST_PATTERN = 200;

const OTHER = '(other)';

/** A path's first segment, unless it looks like an id, and whether more follows. */
const FIRST_WORD = /^\/([a-z._-]{1,24}\d?)?(?:\/?$|(\/))/i;

/** What has happened on one route. */
export class RouteFigures implements Account {
  readonly route: string;
  readonly requests: Record<Outcome, number> = { hit: 0, miss: 0, stale: 0, coalesced: 0, bypass: 0 };
  timeSaved = 0;
  bytes = 0;
  isDryRun = false;

  constructor(route: string) {
    this.route = route;
  }
}

export interface Routed {
  readonly url: string;
  readonly pattern: string | undefined;
}

/** The figures of a bounded number of routes. */
export class RouteTable {
  readonly #byName = new Map<string, RouteFigures>();
  readonly #room = { patterns: MAX_PATTERNS, groups: MAX_GROUPS };

  all(): RouteFigures[] {
    return [...this.#byName.values()];
  }

  /** A request with no pattern is grouped by its first segment. An error opens no group, since scanners get those. */
  of({ pattern, url }: Routed, status = 200): RouteFigures {
    const name = pattern?.slice(0, LONGEST_PATTERN) ?? groupOf(url);
    const known = this.#byName.get(name);
    if (known) return known;
    const kind = pattern === undefined ? 'groups' : 'patterns';
    if (this.#room[kind] === 0 || (kind === 'groups' && status >= 400))
      return this.#byName.get(OTHER) ?? this.#open(OTHER);
    this.#room[kind]--;
    return this.#open(ownString(name));
  }

  #open(name: string): RouteFigures {
    const figures = new RouteFigures(name);
    this.#byName.set(name, figures);
    return figures;
  }
}

function groupOf(url: string): string {
  const [whole, word = '', more] = FIRST_WORD.exec(pathOf(splitOrigin(url).rest)) ?? [];
  if (whole === undefined) return '/*';
  return more ? `/${word}/*` : `/${word}`;
}

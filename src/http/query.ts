import type { NamePatterns } from './names.js';
import { formDecoded, matchesName, nameOf } from './names.js';

/** Which parameters make a difference to a response. */
export interface QueryFilter {
  readonly ignoredQuery: NamePatterns;
  /** If given, only these do. */
  readonly keptQuery?: NamePatterns | undefined;
}

export const WHOLE_QUERY: QueryFilter = { ignoredQuery: [] };

/** Express and Koa 2 read no further than this. */
const MAX_PARAMETERS = 1000;

/** Not `a[1]`, which qs may move to `a[0]`, nor `a[b]x[c]`, which it reads as `a[b][c]`. */
const PLAINLY_NESTED = /^[^[\]]+(?:\[[^[\]\d][^[\]]*\])*$/;

export function pathOf(url: string): string {
  const mark = url.indexOf('?');
  return mark < 0 ? url : url.slice(0, mark);
}

/** Without the `?`. */
export function queryOf(url: string): string {
  return url.slice(pathOf(url).length + 1);
}

export function isFiltering({ ignoredQuery, keptQuery }: QueryFilter): boolean {
  return ignoredQuery.length > 0 || keptQuery !== undefined;
}

/** Whether a `name=value` pair makes a difference. */
export function counts(pair: string, { ignoredQuery, keptQuery }: QueryFilter): boolean {
  return keptQuery ? keptAs(pair, keptQuery) !== undefined : !matchesName(ignoredQuery, nameOf(pair));
}

/**
 * The URL as a key has it. What remains keeps its spelling, which a handler can see, and its order, but for that of
 * different names in `keptQuery`. A pair that is not `theClients` may come from a rewrite, and always remains.
 */
export function reducedUrl(url: string, filter: QueryFilter, theClients?: ReadonlySet<string>): string {
  if (!isFiltering(filter) || !url.includes('?')) return url;
  const pairs = queryOf(url).split('&');
  // The handler may then see other parameters than the key would.
  if (url.includes('#') || pairs[0]?.startsWith('?') || pairs.length > MAX_PARAMETERS) return url;
  let kept = pairs.filter((pair) => counts(pair, filter) || theClients?.has(pair) === false);
  if (filter.keptQuery) kept = sortedByName(kept, filter.keptQuery);
  return kept.length === 0 ? pathOf(url) : `${pathOf(url)}?${kept.join('&')}`;
}

function sortedByName(pairs: string[], kept: NamePatterns): string[] {
  return pairs
    .map((pair) => ({ pair, name: keptAs(pair, kept) ?? '' }))
    .sort((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)))
    .map(({ pair }) => pair);
}

/** The name that a pair is kept under. A framework may read `p%61ge`, `page[]`, `[page]` or `page.x` as `page`. */
function keptAs(pair: string, kept: NamePatterns): string | undefined {
  const spelled = formDecoded(nameOf(pair));
  const name = dotted(spelled);
  const root = name.slice(0, name.indexOf('.') + 1);
  for (const pattern of kept) {
    if (pattern.endsWith('*')) {
      if (name.startsWith(dotted(pattern.slice(0, -1)).slice(0, -1))) return root;
    } else {
      const wanted = dotted(pattern);
      if (name.startsWith(wanted) || wanted.startsWith(name)) return wanted;
      if (wanted.startsWith(root) && !PLAINLY_NESTED.test(spelled)) return wanted;
    }
  }
  return undefined;
}

/** `a[b]` as `a.b.` */
function dotted(name: string): string {
  return `${
    /[[\].]/.test(name)
      ? name
          .split(/[[\].]+/)
          .filter(Boolean)
          .join('.')
      : name
  }.`;
}

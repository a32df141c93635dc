import type { EntryPage, EntryRow } from '../views.js';
import { loader, onSearch } from './api.js';
import { byId, cellsOf, element, fill } from './dom.js';
import { count, duration, plural, size } from './format.js';

const search = byId<HTMLInputElement>('search');
const tagFilter = byId<HTMLInputElement>('tag');
const sort = byId<HTMLSelectElement>('sort');
let shown = { page: 1, pages: 1 };

const load = loader<EntryPage>('entries', ({ total, page, pages, rows }) => {
  shown = { page, pages };
  fill('entries', ...rows.map(rowOf));
  fill('position', `${plural(total, 'entry', 'entries')}, page ${count(page)} of ${count(pages)}`);
  // Not `disabled`, which would drop the keyboard's focus.
  byId('previous').setAttribute('aria-disabled', `${page === 1}`);
  byId('next').setAttribute('aria-disabled', `${page === pages}`);
});

/** Only when asked: it takes a pass over the whole cache, and rows should not move under the reader. */
export function loadEntries(page: number = shown.page): Promise<void> {
  return load({ search: search.value, tag: tagFilter.value, sort: sort.value, page: `${page}` });
}

onSearch(search, () => loadEntries(1));
onSearch(tagFilter, () => loadEntries(1));
// A shortcut for the mouse. As buttons, a page's hundreds of tags would each be a stop for the keyboard.
byId('entries').addEventListener('click', ({ target }) => {
  if (!(target instanceof HTMLElement && target.matches('.tag'))) return;
  tagFilter.value = target.textContent ?? '';
  search.value = '';
  void loadEntries(1);
});
sort.addEventListener('change', () => loadEntries(1));
byId('reload').addEventListener('click', () => loadEntries());
byId('previous').addEventListener('click', () => shown.page > 1 && loadEntries(shown.page - 1));
byId('next').addEventListener('click', () => shown.page < shown.pages && loadEntries(shown.page + 1));

function rowOf(row: EntryRow): HTMLElement {
  const marks = [
    row.host,
    row.isPermanent && 'permanent',
    row.isScoped && 'scoped',
    row.hasCustomKey && 'own key',
    row.vary.length > 0 && `varies on ${row.vary.join(', ')}`,
  ];
  const name = [
    element('span', 'url', row.method === 'GET' ? row.url : `${row.method} ${row.url}`),
    ...marks.flatMap((mark) => (mark ? element('span', 'chip', mark) : [])),
    ...row.tags.map((tag) => element('span', 'chip tag', tag)),
  ];
  const figures = {
    Status: `${row.status}`,
    Hits: count(row.hits),
    Size: size(row.bytes),
    Handler: duration(row.cost),
    Age: duration(row.age),
    'Fresh for': row.freshFor === null ? 'ever' : row.freshFor > 0 ? duration(row.freshFor) : 'stale',
  };
  return element('tr', '', element('td', '', ...name), ...cellsOf(figures));
}

import type { Finding, RouteRow } from '../views.js';
import { loader } from './api.js';
import { byId, cellsOf, element, fill, withCode } from './dom.js';
import { count, duration, percent, plural, size } from './format.js';

/** Those with findings are always shown. */
const ROUTES_SHOWN = 15;

let showsAll = false;

const load = loader<RouteRow[]>('routes', (rows) => {
  const shown = rows.filter((row, i) => showsAll || i < ROUTES_SHOWN || row.findings.length > 0);
  fill('routes', ...shown.map(rowOf));
  byId('routes-empty').hidden = rows.length > 0;
  byId('all-routes').hidden = shown.length === rows.length;
});

export function loadRoutes(): Promise<void> {
  return load({});
}

byId('all-routes').addEventListener('click', () => {
  showsAll = true;
  void loadRoutes();
});

function rowOf({ route, dryRun, requests, hits, timeSaved, bytes, findings }: RouteRow): HTMLElement {
  const name = [
    element('span', 'url', route),
    ...(dryRun ? [element('span', 'chip', 'dry run: what would have been')] : []),
    ...findings.map(findingOf),
  ];
  const figures = {
    Requests: count(requests),
    'Hit ratio': percent(hits / Math.max(requests, 1)),
    'Time saved': duration(timeSaved),
    Size: size(bytes),
  };
  return element('tr', '', element('td', '', ...name), ...cellsOf(figures));
}

function findingOf({ kind, by, count: times, advice }: Finding): HTMLElement {
  return element(
    'p',
    `finding ${kind}`,
    element('strong', '', by ? `${kind} by ${by} ` : `${kind} `),
    element('span', 'muted', `${plural(times, 'request')}. `),
    ...withCode(advice),
  );
}

import type { Cache } from '../api.js';
import { type Internals, internalsOf } from '../cache.js';
import { findingsOf } from './findings.js';
import type { RouteRow } from './views.js';

/** A row for each route, the busiest first. In a dry run its figures are what would have been. */
export function routeReport(cache: Cache): RouteRow[] {
  return routeRows(internalsOf(cache));
}

export function routeRows({ telemetry, dryRun }: Pick<Internals, 'telemetry' | 'dryRun'>): RouteRow[] {
  const rows = telemetry.routes.all().map((figures): RouteRow => {
    const { hit, coalesced, stale, miss, bypass } = figures.requests;
    const evidence = dryRun()?.evidence.of(figures);
    return {
      route: figures.route,
      dryRun: figures.isDryRun,
      requests: hit + coalesced + stale + miss + bypass,
      hits: hit + coalesced + stale + (evidence?.hits ?? 0),
      timeSaved: figures.timeSaved + (evidence?.timeSaved ?? 0),
      bytes: figures.bytes,
      findings: evidence ? findingsOf(evidence) : [],
    };
  });
  return rows.sort((a, b) => b.requests - a.requests);
}

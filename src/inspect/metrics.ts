import type { Cache } from '../api.js';
import { internalsOf } from '../cache.js';
import { checkOptions, flag } from '../support/checks.js';
import type { Histogram } from '../support/histogram.js';
import type { RouteFigures } from '../telemetry/routes.js';
import { REASONS } from './advice.js';
import { routeReport } from './route-report.js';
import type { RouteRow, WarmingFigures } from './views.js';
import { warmingFigures } from './warming.js';

/** What follows the metric's name on a line, and the value. */
type Sample = readonly [suffix: string, value: number];

export interface MetricsOptions {
  /** Labels the requests and the time saved with their route, and adds each route's bytes and dry run. */
  routes?: boolean | undefined;
}

/** The cache's figures in the Prometheus text format. They are this process's alone. */
export function metricsText(cache: Cache, options?: MetricsOptions): string {
  const { telemetry, entries, settings, remote, warming } = internalsOf(cache);
  const { routes } = checkOptions(options, { routes: flag }, 'metricsText');
  const parts: (Pick<RouteFigures, 'requests' | 'timeSaved'> & { route?: string })[] = routes
    ? telemetry.routes.all()
    : [telemetry];
  // Every reason from the start, so that `rate()` sees the first of each.
  const reasons = REASONS.map((reason) => [reason, telemetry.reasons.get(reason) ?? 0] as const);
  return [
    counter(
      'requests',
      'Requests, by how they were answered.',
      parts.flatMap(({ route, requests }) => by('outcome', Object.entries(requests), route)),
    ),
    counter('not_stored', 'Responses that were not stored, by reason.', by('reason', reasons)),
    counter(
      'time_saved_seconds',
      'Handler time that hits and coalesced requests did not cost.',
      parts.map(({ route, timeSaved }) => [labels({ route }), timeSaved / 1000]),
    ),
    family(
      'histogram',
      'fill_duration_seconds',
      'Time that handlers took to answer misses and refreshes.',
      inSeconds(telemetry.fillTimes),
    ),
    gauge('entries', 'Responses in memory.', entries.size),
    gauge('bytes', 'Memory in use, as charged against the budget.', entries.bytes),
    gauge('max_bytes', 'The budget.', settings.maxBytes),
    gauge('permanent_bytes', 'Memory in use that cannot be evicted.', entries.permanentBytes),
    counter('evictions', 'Entries removed to make room.', telemetry.evictions),
    counter(
      'permanent_overflows',
      'Permanent responses stored as evictable ones.',
      telemetry.permanentOverflows,
    ),
    counter('purges', 'Purges applied to memory.', telemetry.purges),
    counter('errors', 'Failures that the cache survived, by code.', by('code', telemetry.errors)),
    counter('tier_errors', 'Those failures that were in a tier.', by('tier', telemetry.tierErrors)),
    remote &&
      counter(
        'remote_hits',
        'Requests answered with an entry read from the remote tier.',
        telemetry.remoteHits,
      ),
    remote &&
      gauge(
        'remote_up',
        '1 while the remote tier is in use, 0 while it is out of reach.',
        Number(remote.isUp),
      ),
    warmingFamilies(warmingFigures(warming)),
    routes ? routeFamilies(routeReport(cache)) : '',
  ].join('');
}

function warmingFamilies(figures: WarmingFigures | undefined): string {
  if (!figures) return '';
  const requests = by('result', Object.entries(figures.requests));
  const pages = by('state', Object.entries(figures.pages));
  return [
    counter('warm_requests', 'Requests by keepWarm: stored, or the reason why not.', requests),
    family('gauge', 'warm_pages', 'Pages that keepWarm looks after, by whether they are stored.', pages),
  ].join('');
}

function routeFamilies(rows: readonly RouteRow[]): string {
  const dry = rows.filter(({ dryRun }) => dryRun);
  const findings = dry.flatMap(({ route, findings }) =>
    findings.map(({ kind, by, count }): Sample => [labels({ kind, by, route }), count]),
  );
  return [
    family(
      'gauge',
      'route_bytes',
      "Memory that a route's entries take, or would take.",
      by(
        'route',
        rows.map((row) => [row.route, row.bytes]),
      ),
    ),
    counter(
      'dry_run_hits',
      'Requests that the cache would have answered.',
      by(
        'route',
        dry.map((row) => [row.route, row.hits]),
      ),
    ),
    family('gauge', 'dry_run_findings', 'Requests that a finding is about.', findings),
  ].join('');
}

function counter(name: string, help: string, samples: number | Sample[]): string {
  return family('counter', `${name}_total`, help, typeof samples === 'number' ? [['', samples]] : samples);
}

function gauge(name: string, help: string, value: number): string {
  return family('gauge', name, help, [['', value]]);
}

function family(type: string, shortName: string, help: string, samples: Sample[]): string {
  const name = `stillwarm_${shortName}`;
  const lines = samples.map(([suffix, value]) => `${name}${suffix} ${numeral(value)}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

function by(label: string, counts: Iterable<readonly [string, number]>, route?: string): Sample[] {
  return Array.from(counts, ([value, count]) => [labels({ route, [label]: value }), count]);
}

function labels(values: Record<string, string | undefined>): string {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}="${value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  );
  return pairs.length === 0 ? '' : `{${pairs.join()}}`;
}

function inSeconds({ bounds, counts, sum }: Histogram): Sample[] {
  let total = 0;
  const buckets = bounds.map((bound, i): Sample => {
    total += counts[i] as number;
    return [`_bucket{le="${numeral(bound / 1000)}"}`, total];
  });
  return [...buckets, ['_sum', sum / 1000], ['_count', total]];
}

function numeral(value: number): string {
  return value === Infinity ? '+Inf' : `${value}`;
}

import { hostname } from 'node:os';
import type { Internals } from '../cache.js';
import type { HeaderMap } from '../http/headers.js';
import { queryOf } from '../http/query.js';
import { type PurgeTarget, parsePurge } from '../purge/purge.js';
import { accepting, type Check, oneOf } from '../support/checks.js';
import { StillwarmError } from '../support/errors.js';
import { type Answer, failure, json, PAGE } from './answer.js';
import { suspicionOf } from './forgery.js';
import { History } from './history.js';
import { listEntries, ORDERS } from './listing.js';
import { routeRows } from './route-report.js';
import { Uncached } from './uncached.js';
import type { Purged, Summary } from './views.js';
import { warmingFigures } from './warming.js';

const view = oneOf(['page', 'summary', 'entries', 'uncached', 'routes', 'purge']);
const purgeKind = oneOf(['url', 'prefix', 'tag']);
const softness = oneOf(['true', 'false']);
const pageNumber: Check<string> = accepting('a whole number from 1', (value) =>
  /^[1-9]\d{0,8}$/.test(`${value}`),
);

type Parts = Pick<
  Internals,
  'settings' | 'telemetry' | 'entries' | 'purger' | 'remote' | 'dryRun' | 'warming'
>;

/** Chosen by the query alone, so that it makes no difference where the inspector is mounted. */
export class Routes {
  readonly #parts: Parts;
  readonly #history: History;
  readonly #uncached: Uncached;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#history = new History(parts.telemetry, parts.entries, parts.dryRun);
    this.#uncached = new Uncached(parts.telemetry);
  }

  async answer(method: string, url: string, headers: HeaderMap): Promise<Answer> {
    try {
      return await this.#route(method, new URLSearchParams(queryOf(url)), headers);
    } catch (error) {
      if (!(error instanceof StillwarmError)) throw error;
      return failure(error.code === 'ERR_STILLWARM_INVALID_OPTION' ? 400 : 503, error.message);
    }
  }

  async #route(method: string, query: URLSearchParams, headers: HeaderMap): Promise<Answer> {
    const name = view(query.get('view') ?? 'page', 'view');
    const allowed = name === 'purge' ? ['POST'] : ['GET', 'HEAD'];
    if (!allowed.includes(method)) return failure(405, `Use ${allowed[0]}`, { Allow: allowed.join(', ') });

    const search = query.get('search')?.trim().toLowerCase() ?? '';
    switch (name) {
      case 'page':
        return PAGE;
      case 'summary':
        return json(this.#summary());
      case 'routes':
        return json(routeRows(this.#parts));
      case 'uncached':
        return json(this.#uncached.groups(search));
      case 'entries': {
        const sort = oneOf(ORDERS)(query.get('sort') ?? 'hits', 'sort');
        const page = Number(pageNumber(query.get('page') ?? '1', 'page'));
        const tag = query.get('tag') ?? '';
        const { entries, settings } = this.#parts;
        return json(await listEntries(entries, settings.clock.now, { search, tag, sort, page }));
      }
      case 'purge': {
        const suspicion = suspicionOf(headers);
        return suspicion ? failure(403, suspicion) : json(await this.#purge(query));
      }
    }
  }

  #summary(): Summary {
    const { telemetry, entries, settings, remote, dryRun } = this.#parts;
    return {
      process: `${hostname()}:${process.pid}`,
      uptime: telemetry.uptime,
      requests: telemetry.requests,
      timeSaved: telemetry.timeSaved,
      entries: entries.size,
      evictions: telemetry.evictions,
      bytes: entries.bytes,
      maxBytes: settings.maxBytes,
      remote: remote && { isUp: remote.isUp, hits: telemetry.remoteHits },
      dryRun: dryRun()?.evidence.totals,
      warming: warmingFigures(this.#parts.warming),
      history: this.#history.samples,
    };
  }

  async #purge(query: URLSearchParams): Promise<Purged> {
    const target = { [purgeKind(query.get('by'), 'by')]: query.get('value') } as PurgeTarget;
    const soft = softness(query.get('soft') ?? 'false', 'soft') === 'true';
    return { purged: await this.#parts.purger.purge(parsePurge(target, { soft })) };
  }
}

import type { Internals } from '../cache.js';
import type { Miss } from '../engine/miss.js';
import type { Errand, Visit } from '../engine/visit.js';
import type { WarmerLink } from '../engine/warming.js';
import { withoutSecretParameters } from '../http/secret-parameters.js';
import type { Entry } from '../memory/entry.js';
import type { Purge } from '../purge/purge.js';
import { show } from '../support/errors.js';
import { MultiMap } from '../support/multimap.js';
import { createReporter } from '../support/report.js';
import { startTurn, type Timer } from '../support/timers.js';
import type { WarmReport, WhyCold } from './api.js';
import { Breaks } from './breaks.js';
import { type App, Client } from './client.js';
import { complainingTo } from './complaints.js';
import { KeyWarning, siteDifference } from './key-difference.js';
import { List } from './list.js';
import type { WarmSettings } from './options.js';
import { startOwnTimer } from './own-timer.js';
import { isOvertaken, type Page } from './page.js';
import { Popularity } from './popularity.js';
import { Timetable } from './timetable.js';
import { visitorsPage } from './visitors-page.js';
import { whyCold } from './why-cold.js';

type Parts = Pick<Internals, 'settings' | 'entries' | 'telemetry' | 'warming'>;

/** The cache's clock can jump past a renewal, so the timetable is looked at this often. */
const LONGEST_SLEEP_MS = 250;

/** A popular page is forgotten after this many fetches that no visitor has made use of. */
const MOST_UNUSED_FETCHES = 10;

/** Of `maxBytes`. In a cache that is `full`, the list grows only up to its share, so that visitors' pages stay. */
const SHARES = { full: 0.9, list: 0.5 };

/** Fetches each page when it is due, and works out from what the cache tells it when that is. */
export class PageWarmer implements WarmerLink {
  readonly #parts: Parts;
  readonly #settings: WarmSettings;
  readonly #client: Client;
  readonly #timetable: Timetable;
  readonly #list: List;
  readonly #popularity: Popularity;
  readonly #complain: (problem: string, cause?: unknown) => void;
  /** The listed and the chosen pages, and those of them that have had an entry, by its id. */
  readonly #kept = new Set<Page>();
  readonly #byEntry = new MultiMap<Page>();
  readonly #fetches = new Set<Promise<void>>();
  readonly #breaks = new Breaks();
  readonly #keyWarning: KeyWarning;
  #timer: Timer | undefined = undefined;
  #wakesAt = Infinity;
  #listedBytes = 0;
  /** How many of the fetches under way are of pages that timed out last time. */
  #slowFetches = 0;
  #isClosed = false;

  constructor(parts: Parts, app: App, settings: WarmSettings, cacheReady: Promise<void>) {
    const { clock, waitTimeout: timeout, maxEntryBytes, report } = parts.settings;
    const dropped = (page: Page): void => this.#drop(page);
    this.#parts = parts;
    this.#settings = settings;
    this.#keyWarning = new KeyWarning(settings);
    this.#complain = complainingTo(
      settings.onError ? parts.telemetry.watching(createReporter(settings.onError)) : report,
    );
    // Twice, since the head and the framing of chunks count too.
    this.#client = new Client(app, parts.warming, settings, {
      timeout,
      maxBytes: 2 * maxEntryBytes + 65_536,
    });
    this.#timetable = new Timetable(clock.now);
    this.#popularity = new Popularity(settings.popular, clock.now(), {
      chosen: (page) => this.#keep(page),
      dropped,
    });
    const added = (page: Page): void => {
      this.#keep(page);
      this.#timetable.add(page, 0);
      this.#wakeAfter(0);
    };
    this.#list = new List({ settings, timeout, added, dropped, complain: this.#complain });
    parts.warming.warmers.add(this);
    // A snapshot or Redis may have the pages already.
    void cacheReady.then(() => this.#list.refresh());
  }

  /** The warmer's own timers hold no process, so this one does, for whoever waits. */
  async ready(): Promise<WarmReport> {
    const holder = setInterval(() => {}, 60_000);
    return this.#list.firstRound.finally(() => clearInterval(holder));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#parts.warming.warmers.delete(this);
    clearTimeout(this.#timer);
    this.#list.close();
    this.#client.hangUp();
    await Promise.all(this.#fetches);
  }

  pages(): { warm: number; cold: number } {
    let warm = 0;
    for (const page of this.#kept) if (!page.whyCold) warm++;
    return { warm, cold: this.#kept.size - warm };
  }

  visited(visit: Visit, entry: Entry, isMiss: boolean): void {
    if (visit.method === 'POST' || visit.method === 'QUERY' || visit.scope !== undefined) return;
    if (isMiss) this.#keyWarning.compare(visit, entry, this.#list.pages.get(visit.url)?.entryId);
    if (this.#settings.popular === 0 || visit.hasToken) return;
    this.#popularity.age(this.#parts.settings.clock.now());
    const id = entry.id as string;
    let page = this.#popularity.get(id);
    if (!page) {
      if (this.#byEntry.has(id) || siteDifference(visit, this.#settings)) return;
      page = visitorsPage(visit, entry);
      if (!page) return;
      this.#popularity.add(id, page);
    }
    const wasKept = this.#kept.has(page);
    this.#popularity.count(page);
    if (!wasKept && this.#kept.has(page)) this.#noteStored(page, entry);
  }

  stored(entry: Entry): void {
    for (const page of this.#byEntry.get(entry.id as string))
      if (!page.isFetching) this.#noteStored(page, entry);
  }

  lost(entry: Entry, reason: 'purge' | 'evict'): void {
    for (const page of this.#byEntry.get(entry.id as string)) {
      // A page that is being fetched, or is due or backing off, is in hand.
      if (page.isFetching || page.whyCold) continue;
      this.#noteCold(page, reason === 'evict' ? 'evicted' : 'purged');
    }
  }

  purged(purge: Purge): void {
    this.#timetable.notePurge();
    if (purge.by === 'all') this.#list.refresh();
  }

  #keep(page: Page): void {
    this.#kept.add(page);
    if (page.entryId !== undefined) this.#byEntry.add(page.entryId, page);
  }

  #drop(page: Page): void {
    this.#kept.delete(page);
    this.#weigh(page, 0);
    this.#timetable.delete(page);
    if (page.entryId !== undefined) this.#byEntry.delete(page.entryId, page);
  }

  #weigh(page: Page, bytes: number): void {
    if (page.variant) return;
    this.#listedBytes += bytes - page.bytes;
    page.bytes = bytes;
  }

  get #hasRoomForList(): boolean {
    const { entries, settings } = this.#parts;
    return (
      entries.bytes < settings.maxBytes * SHARES.full || this.#listedBytes < settings.maxBytes * SHARES.list
    );
  }

  /** It costs no request, so it does not queue with the retries of failing pages. */
  #putOff(page: Page): void {
    if (page.whyCold !== 'no-room') this.#complainOf(page, 'no-room');
    this.#timetable.add(page, page.noteFailure('no-room'));
    this.#list.tried(page);
  }

  /** Pages that hang leave one place to the others. */
  #countSlowFetches(change: number): void {
    this.#slowFetches += change;
    this.#timetable.holdsRetries = this.#slowFetches >= Math.max(this.#settings.concurrency - 1, 1);
  }

  #complainOf(page: Page, why: string, cause?: unknown): void {
    this.#complain(`${show(withoutSecretParameters(page.url))} is not warm (${why})`, cause);
  }

  #noteStored(page: Page, entry: Entry): void {
    this.#weigh(page, entry.bytes);
    this.#timetable.add(page, page.noteStored(entry, this.#parts.settings.clock.now()));
    this.#wakeAfter(this.#timetable.wait);
  }

  #noteCold(page: Page, reason: WhyCold, cause?: unknown): void {
    this.#weigh(page, 0);
    if (isOvertaken(reason) && !page.keepsBeingOvertaken) {
      page.whyCold = reason;
      this.#timetable.addPurged(page);
    } else {
      this.#timetable.addRetry(page, page.noteFailure(reason));
      const status = reason === 'evicted' || page.status === undefined ? '' : `, with status ${page.status}`;
      // In a full cache, any popular page is evicted now and then.
      if (reason !== 'evicted' || !page.variant || page.keepsBeingEvicted)
        this.#complainOf(page, `${reason}${status}`, cause);
    }
    this.#wakeAfter(this.#timetable.wait);
  }

  #wakeAfter(wait: number): void {
    const delay = Math.min(Math.max(wait, 0), LONGEST_SLEEP_MS);
    const wakesAt = performance.now() + delay;
    if (this.#isClosed || wakesAt >= this.#wakesAt) return;
    clearTimeout(this.#timer);
    this.#wakesAt = wakesAt;
    this.#timer = startOwnTimer(delay, () => this.#fetchWhatIsDue());
  }

  #fetchWhatIsDue(): void {
    const { concurrency } = this.#settings;
    this.#wakesAt = Infinity;
    this.#popularity.age(this.#parts.settings.clock.now());
    if (this.#breaks.isOn(this.#fetches.size)) {
      this.#wakeAfter(LONGEST_SLEEP_MS);
      return;
    }
    const isTimeUp = startTurn();
    while (this.#fetches.size < concurrency && !this.#isClosed && !isTimeUp()) {
      const page = this.#timetable.take();
      if (!page) break;
      if (page.variant && ++page.fetchesSinceVisit > MOST_UNUSED_FETCHES) {
        this.#popularity.forget(page);
        continue;
      }
      if (page.needsRoom && !this.#hasRoomForList) {
        this.#putOff(page);
        continue;
      }
      const fetch = this.#fetch(page).finally(() => {
        this.#fetches.delete(fetch);
        this.#wakeAfter(0);
      });
      this.#fetches.add(fetch);
      this.#breaks.noteStart();
    }
    if (this.#fetches.size < concurrency && this.#kept.size > 0) this.#wakeAfter(this.#timetable.wait);
  }

  async #fetch(page: Page): Promise<void> {
    const { entries, settings, warming } = this.#parts;
    const wasCold = page.whyCold;
    if (!wasCold) page.noteSurvival();
    // A little more than the page's lead, so that the entry that it is due for never passes.
    const errand: Errand = { lead: page.lead * 1.25, visit: undefined, refusal: undefined };
    page.isFetching = true;
    if (wasCold === 'timeout') this.#countSlowFetches(1);
    const ending = await this.#client.get(page.url, page.variant, errand);
    if (wasCold === 'timeout') this.#countSlowFetches(-1);
    // A body that the app has compressed is stored a moment after it has been sent.
    while ((errand.visit?.forward as Miss | undefined)?.fill?.state === 'decoding')
      await new Promise<void>((resolve) => setTimeout(resolve, 1));
    page.isFetching = false;
    if (this.#isClosed) return;

    const { visit } = errand;
    const now = settings.clock.now();
    // Also one that has expired already, which must not pass for purged.
    const entry = visit && entries.find(visit.key, visit.headers, -Infinity);
    const reason = whyCold(errand, ending, entry, now);
    warming.results.set(reason ?? 'stored', (warming.results.get(reason ?? 'stored') ?? 0) + 1);
    page.status = ending.status;
    if (!this.#kept.has(page)) return;
    if (reason || !entry) {
      if (isOvertaken(reason)) page.noteOvertaking();
      this.#noteCold(page, reason ?? 'purged', ending.thrown);
    } else if (page.variant && entry.id !== page.entryId) {
      // Something that the warmer does not send, such as a cookie, chose the visitor's entry.
      this.#popularity.forget(page);
    } else {
      const hasFailed = isOvertaken(wasCold) ? page.keepsBeingOvertaken : wasCold && wasCold !== 'evicted';
      if (hasFailed) this.#timetable.hastenRetries();
      this.#drop(page);
      page.entryId = entry.id as string;
      this.#keep(page);
      this.#noteStored(page, entry);
    }
    this.#list.tried(page);
  }
}

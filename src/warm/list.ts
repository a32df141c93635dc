import { withoutSecretParameters } from '../http/secret-parameters.js';
import { show } from '../support/errors.js';
import { cancellerOf, forEachInTurns, startTimer, type Timer } from '../support/timers.js';
import type { ColdPage, WarmReport, WhyCold } from './api.js';
import { pathOn, type WarmSettings } from './options.js';
import { startOwnTimer } from './own-timer.js';
import { Page } from './page.js';

/** The `urls` function is asked again no sooner than this, and twice as late after each failure. */
const ASK_GAP_MS = { first: 1000, longest: 600_000 };

interface Parts {
  readonly settings: WarmSettings;
  readonly timeout: number;
  added(page: Page): void;
  dropped(page: Page): void;
  complain(problem: string, cause?: unknown): void;
}

/** The pages that `urls` names, and how far their first round has come. */
export class List {
  readonly pages = new Map<string, Page>();
  /** Resolves once each page of the first list has been tried. */
  readonly firstRound: Promise<WarmReport>;
  readonly #parts: Parts;
  #untried: Set<Page> | undefined = new Set();
  #total = 0;
  #refused: ColdPage[] = [];
  #resolve!: (report: WarmReport) => void;
  #state: 'idle' | 'asking' | 'closed' = 'idle';
  #isOutdated = false;
  #askedAt = -Infinity;
  #gap = ASK_GAP_MS.first;
  #timer: Timer | undefined = undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.firstRound = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  /** However often it is called, one answer is awaited at a time. */
  refresh(): void {
    if (typeof this.#parts.settings.urls !== 'function' && this.#askedAt !== -Infinity) return;
    this.#isOutdated = true;
    this.#askSoon();
  }

  #askSoon(): void {
    if (this.#state !== 'idle' || this.#timer) return;
    this.#timer = startOwnTimer(
      Math.max(this.#askedAt + this.#gap - performance.now(), 0),
      () => void this.#ask(),
    );
  }

  tried(page: Page): void {
    const untried = this.#untried;
    if (!untried?.delete(page)) return;
    const progress = {
      tried: this.#total - untried.size,
      total: this.#total,
      url: page.url,
      reason: page.whyCold,
    };
    new Promise((resolve) => resolve(this.#parts.settings.onProgress?.(progress))).catch((error: unknown) =>
      this.#parts.complain('The `onProgress` callback failed', error),
    );
    if (untried.size === 0) this.#endFirstRound();
  }

  close(): void {
    this.#state = 'closed';
    clearTimeout(this.#timer);
    const { urls } = this.#parts.settings;
    if (typeof urls !== 'function')
      for (const url of urls) if (this.#untried && !this.pages.has(url)) this.pages.set(url, new Page(url));
    this.#endFirstRound();
  }

  async #ask(): Promise<void> {
    const { settings, timeout } = this.#parts;
    const { urls } = settings;
    this.#timer = undefined;
    this.#state = 'asking';
    this.#isOutdated = false;
    const askedAt = performance.now();
    this.#askedAt = askedAt;
    // An answer that comes later is still used, unless the function has been asked again by then.
    const cancelTimer = cancellerOf(
      startTimer(timeout, () => this.#failed(new Error('It took longer than `waitTimeout`'))),
    );
    try {
      const given: unknown = await (typeof urls === 'function' ? urls() : urls);
      cancelTimer();
      if (!Array.isArray(given)) throw new TypeError(`It gave ${show(given)}, and not a list`);
      if (this.#askedAt === askedAt) await this.#adopt(given);
    } catch (error) {
      cancelTimer();
      if (this.#askedAt === askedAt && this.#state === 'asking') this.#failed(error);
    }
  }

  #failed(error: unknown): void {
    if (this.#state === 'closed') return;
    this.#parts.complain('The `urls` function failed', error);
    this.#refuse(this.#parts.settings.origin.origin, 'no-list');
    this.#endFirstRound();
    this.#state = 'idle';
    this.#askSoon();
    this.#gap = Math.min(this.#gap * 2, ASK_GAP_MS.longest);
  }

  async #adopt(given: unknown[]): Promise<void> {
    const { settings, added, dropped, complain } = this.#parts;
    const urls = new Set<string>();
    await forEachInTurns(given, (url) => {
      try {
        urls.add(typeof settings.urls === 'function' ? pathOn(settings.origin, url) : (url as string));
      } catch (error) {
        complain('A URL is left out', error);
        this.#refuse(
          typeof url === 'string' || url instanceof URL ? withoutSecretParameters(`${url}`) : show(url),
          'bad-url',
        );
      }
    });
    if (this.#state === 'closed') return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const [url, page] of this.pages) {
      if (urls.has(url)) continue;
      this.pages.delete(url);
      this.#untried?.delete(page);
      dropped(page);
    }
    const newPages: Page[] = [];
    for (const url of urls) {
      if (this.pages.has(url)) continue;
      const page = new Page(url);
      this.pages.set(url, page);
      this.#untried?.add(page);
      newPages.push(page);
    }
    this.#total = this.pages.size;
    if (this.#untried?.size === 0) this.#endFirstRound();
    this.#gap = ASK_GAP_MS.first;
    this.#state = 'idle';
    if (this.#isOutdated) this.#askSoon();
    await forEachInTurns(newPages, (page) => {
      if (this.pages.get(page.url) === page) added(page);
    });
  }

  #refuse(url: string, reason: WhyCold): void {
    if (this.#untried) this.#refused.push({ url, reason });
  }

  #endFirstRound(): void {
    if (!this.#untried) return;
    const cold = [...this.pages.values()].flatMap(({ url, whyCold, status }) =>
      whyCold ? { url, reason: whyCold, status } : [],
    );
    this.#resolve({ stored: this.pages.size - cold.length, notStored: [...this.#refused, ...cold] });
    this.#untried = undefined;
    this.#refused = [];
  }
}

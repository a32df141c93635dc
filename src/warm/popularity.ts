import type { Page } from './page.js';

/** This many candidates are counted for each place, and at least `least`. */
const CANDIDATES = { perPlace: 10, least: 1000 };

const HALF_LIFE_MS = 3_600_000;

interface Parts {
  chosen(page: Page): void;
  dropped(page: Page): void;
}

/** Counts visits within a fixed bound, and chooses the pages that have the most. */
export class Popularity {
  readonly #places: number;
  readonly #capacity: number;
  readonly #parts: Parts;
  /** By the id of their entry. The chosen pages are among them. */
  readonly #candidates = new Map<string, Page>();
  readonly #chosen = new Set<Page>();
  /** No chosen page has fewer visits, so most visits need no search for the weakest. */
  #floor = 0;
  #halvesAt: number;

  constructor(places: number, now: number, parts: Parts) {
    this.#halvesAt = now + HALF_LIFE_MS;
    this.#places = places;
    this.#capacity = Math.max(places * CANDIDATES.perPlace, CANDIDATES.least);
    this.#parts = parts;
  }

  get(entryId: string): Page | undefined {
    return this.#candidates.get(entryId);
  }

  add(entryId: string, page: Page): void {
    if (this.#candidates.size >= this.#capacity) this.#forgetWeakerHalf();
    page.entryId = entryId;
    this.#candidates.set(entryId, page);
  }

  /** A page takes a chosen one's place only with more visits, which a flood of made-up URLs never has. */
  count(page: Page): void {
    page.visits++;
    page.fetchesSinceVisit = 0;
    if (this.#chosen.has(page) || (this.#chosen.size >= this.#places && !this.#displaces(page))) return;
    this.#floor = Math.min(this.#floor, page.visits);
    this.#chosen.add(page);
    this.#parts.chosen(page);
  }

  forget(page: Page): void {
    this.#candidates.delete(page.entryId as string);
    if (this.#chosen.delete(page)) this.#parts.dropped(page);
  }

  /** Old visits count ever less, and a page that has none left is forgotten. */
  age(now: number): void {
    if (now < this.#halvesAt) return;
    const halvings = 1 + Math.floor((now - this.#halvesAt) / HALF_LIFE_MS);
    this.#halvesAt += halvings * HALF_LIFE_MS;
    this.#floor = 0;
    for (const page of this.#candidates.values()) {
      page.visits /= 2 ** halvings;
      if (page.visits < 0.5) this.forget(page);
    }
  }

  #displaces({ visits }: Page): boolean {
    if (visits <= this.#floor) return false;
    let weakest: Page | undefined;
    for (const page of this.#chosen) if (!weakest || page.visits < weakest.visits) weakest = page;
    if (!weakest) return false;
    this.#floor = weakest.visits;
    if (visits <= weakest.visits) return false;
    this.#chosen.delete(weakest);
    this.#parts.dropped(weakest);
    return true;
  }

  /** Among equals the oldest go. */
  #forgetWeakerHalf(): void {
    const others = [...this.#candidates.values()].filter((page) => !this.#chosen.has(page));
    for (const page of others.sort((a, b) => a.visits - b.visits).slice(0, others.length / 2))
      this.forget(page);
  }
}

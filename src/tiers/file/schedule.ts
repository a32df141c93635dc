const DEFAULT_SAVE_DELAY = 30_000;
/** 0.4 MB a second, which leaves room under 0.5 for the file system's own writes. */
const BYTES_PER_MS = 400;
/** Whatever `saveDelay` is, a held lock or a failing disk is not tried more often. */
export const RETRY_MS = 1000;

/** When a save may begin. Unless the app chose the delay, each one is followed by a pause in proportion to its size. */
export class SaveSchedule {
  /** From the first unsaved change. */
  readonly delay: number;
  readonly #isChosen: boolean;
  #pausedUntil = 0;

  constructor(saveDelay: number | undefined) {
    this.delay = saveDelay ?? DEFAULT_SAVE_DELAY;
    this.#isChosen = saveDelay !== undefined;
  }

  get pauseLeft(): number {
    return Math.max(0, Math.ceil(this.#pausedUntil - performance.now()));
  }

  wrote(bytes: number): void {
    if (!this.#isChosen) this.#pausedUntil = performance.now() + bytes / BYTES_PER_MS;
  }
}

import { inNextTurn } from './soon.js';

/** Notes whether anyone has asked for its outcome. `await`, `catch` and `Promise.all` all go through `then`. */
class WatchedPromise<T> extends Promise<T> {
  isWatched = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  // biome-ignore lint/suspicious/noThenProperty: it is a promise.
  override then<A = T, B = never>(
    onValue?: ((value: T) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isWatched = true;
    return super.then(onValue, onError);
  }
}

/** Settles as `work` does. A failure that nobody has asked for goes to `report`, and is no unhandled rejection. */
export function reportingIfUnawaited<T>(work: Promise<T>, report: (error: unknown) => void): Promise<T> {
  const promise = new WatchedPromise<T>((resolve, reject) => work.then(resolve, reject));
  Promise.prototype.then.call(promise, undefined, (error: unknown) =>
    inNextTurn(() => promise.isWatched || report(error)),
  );
  return promise;
}

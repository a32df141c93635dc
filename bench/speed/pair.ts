/** The subject of a row, and then its rival. */
export type Pair<T> = readonly [T, T];

/** What each side did in one round, for each second of its own CPU time. */
export type Rates = Pair<number>;

/** Both at once. It waits for both even if one fails, so that nothing is still running at the clean-up. */
export async function both<T, R>(pair: Pair<T>, work: (side: T) => Promise<R>): Promise<Pair<R>> {
  const results = [work(pair[0]), work(pair[1])] as const;
  await Promise.allSettled(results);
  return Promise.all(results);
}

/** Starts both sides for `use`, and stops whichever did start. */
export async function withBoth<T, Started extends { stop(): Promise<void> }, R>(
  pair: Pair<T>,
  start: (side: T) => Promise<Started>,
  use: (started: Pair<Started>) => Promise<R>,
): Promise<R> {
  const first = await start(pair[0]);
  try {
    const second = await start(pair[1]);
    try {
      return await use([first, second]);
    } finally {
      await second.stop();
    }
  } finally {
    await first.stop();
  }
}

export async function repeat<R>(times: number, work: () => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  while (results.length < times) results.push(await work());
  return results;
}

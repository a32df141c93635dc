import { basename } from 'node:path';
import { readTrace } from '../trace.js';
import { THIS_CHECKOUT } from './build.js';
import { startChild } from './child.js';
import { both, type Pair, type Rates, repeat, withBoth } from './pair.js';
import { pinned } from './pinning.js';
import { scriptCommand } from './script.js';
import type { Settings } from './settings.js';

const REPLAY = new URL('store-replay.ts', import.meta.url);

export const storeTitle = ({ trace }: Settings): string =>
  `Store get-or-set on ${trace === undefined ? 'a synthetic trace' : basename(trace)}`;

/** Each store is called directly, in a process of its own, so that neither pays for the other's garbage. */
export function raceStores({ trace, against, rounds, seconds, warmUp }: Settings): Promise<Rates[]> {
  // Here a bad trace gives a message, and in the child a stack.
  if (trace !== undefined) readTrace(trace);
  const sides: Pair<Pair<string>> = [
    ['stillwarm', THIS_CHECKOUT],
    against === undefined ? ['lru-cache', THIS_CHECKOUT] : ['stillwarm', against],
  ];
  const start = ([name, checkout]: Pair<string>) =>
    startChild(name, pinned('server', scriptCommand(REPLAY, [name, trace ?? '', checkout])));

  return withBoth(sides, start, async (stores) => {
    // Both evict the least recently used, so other counts would mean other work.
    const [own, theirs] = stores.map(({ greeting }) => greeting);
    if (own !== theirs) throw new Error(`The stores disagree on the hits: ${own}, ${theirs}`);
    const replay = (time: number): Promise<Rates> => both(stores, ({ ask }) => ask<number>(`${time}`));
    await replay(warmUp);
    return repeat(rounds, () => replay(seconds));
  });
}

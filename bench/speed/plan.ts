import type { Pair, Rates } from './pair.js';
import { isProxy, obstacleTo } from './proxies.js';
import { race } from './race.js';
import { CASES, type Case } from './rows.js';
import type { Settings } from './settings.js';
import { raceStores, storeTitle } from './store.js';
import { requireWrk } from './wrk.js';

export interface Row {
  /** `case/rival`. The case alone chooses all its rows. */
  readonly name: string;
  readonly title: string;
  readonly labels: Pair<string>;
  /** Why it cannot run here. */
  readonly obstacle?: string | undefined;
  run(): Promise<Rates[]>;
}

const BUILDS = { labels: ['this build', 'the other build'] } as const;

function rowsOf({ name, title, workload, subject, rivals }: Case, settings: Settings): Row[] {
  const { against: checkout } = settings;
  return (checkout === undefined ? rivals : [subject]).map((rival) => ({
    title,
    ...(checkout === undefined
      ? { name: `${name}/${rival}`, labels: [subject, rival] as const }
      : { name, ...BUILDS }),
    obstacle: isProxy(rival) ? obstacleTo(rival) : undefined,
    run() {
      requireWrk();
      return race(workload, [{ name: subject }, { name: rival, checkout }], settings);
    },
  }));
}

function storeRow(settings: Settings): Row {
  return {
    title: storeTitle(settings),
    ...(settings.against === undefined
      ? { name: 'store/lru-cache', labels: ['stillwarm', 'lru-cache'] }
      : { name: 'store', ...BUILDS }),
    run: () => raceStores(settings),
  };
}

/** Every timed row that these settings offer. */
export function planRows(settings: Settings): Row[] {
  return [...CASES.flatMap((one) => rowsOf(one, settings)), storeRow(settings)];
}

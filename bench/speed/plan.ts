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
  readonly target: number | undefined;
  /** Why it cannot run here. */
  readonly obstacle?: string | undefined;
  run(): Promise<Rates[]>;
}

/** A change may cost 2%. */
const BUILDS = { labels: ['this build', 'the other build'], target: 0.98 } as const;

function rowsOf({ name, title, workload, subject, rivals }: Case, settings: Settings): Row[] {
  const { against: checkout } = settings;
  return (checkout === undefined ? rivals : [{ name: subject }]).map((rival: Case['rivals'][number]) => ({
    title,
    ...(checkout === undefined
      ? { name: `${name}/${rival.name}`, labels: [subject, rival.name] as const, target: rival.target }
      : { name, ...BUILDS }),
    obstacle: isProxy(rival.name) ? obstacleTo(rival.name) : undefined,
    run() {
      requireWrk();
      return race(workload, [{ name: subject }, { name: rival.name, checkout }], settings);
    },
  }));
}

function storeRow(settings: Settings): Row {
  return {
    title: storeTitle(settings),
    ...(settings.against === undefined
      ? { name: 'store/lru-cache', labels: ['stillwarm', 'lru-cache'], target: 0.8 }
      : { name: 'store', ...BUILDS }),
    run: () => raceStores(settings),
  };
}

/** Every timed row that these settings offer. */
export function planRows(settings: Settings): Row[] {
  return [...CASES.flatMap((one) => rowsOf(one, settings)), storeRow(settings)];
}

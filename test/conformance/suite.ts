// The typed edge of `http-cache-tests`, which is plain JavaScript and is installed apart from the root package.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createRequire } from 'node:module';

export interface Test {
  readonly id: string;
  /** A test without a kind is required. A `check` only records what a cache does. */
  readonly kind?: 'required' | 'optimal' | 'check';
  readonly depends_on?: readonly string[];
  readonly browser_only?: boolean;
}

/** By test id: `true`, or the kind of error and its message. */
export type Results = Record<string, true | [kind: string, message: string]>;

export type OriginHandler = (segments: string[], req: IncomingMessage, res: ServerResponse) => void;

type Fetch = (url: string, init?: object) => Promise<unknown>;

interface Group {
  readonly tests: readonly Test[];
}

interface Runner {
  runTests(groups: readonly Group[], fetch: Fetch, isBrowser: boolean, baseUrl: string): Promise<void>;
  getResults(): Results;
}

/** A response that never ends fails its own test, and not the whole run. */
const REQUEST_LIMIT_MS = 10_000;

function load<Module>(path: string): Promise<Module> {
  return import(`http-cache-tests/${path}`);
}

/** The suite's index, which leaves out its Surrogate-Control tests. */
async function loadGroups(): Promise<readonly Group[]> {
  return (await load<{ default: Group[] }>('tests/index.mjs')).default;
}

export async function loadTests(): Promise<Test[]> {
  return (await loadGroups()).flatMap((group) => group.tests).filter((test) => !test.browser_only);
}

export async function loadOriginHandler(name: string): Promise<OriginHandler> {
  return (await load<{ default: OriginHandler }>(`server/handle-${name}.mjs`)).default;
}

/** Once per process: the suite keeps its results in module state. */
export async function runSuite(baseUrl: string): Promise<Results> {
  const runner = await load<Runner>('client/runner.mjs');
  // The suite's own client. Node's `fetch` would add and refuse headers.
  const fetch: Fetch = createRequire(import.meta.resolve('http-cache-tests/package.json'))('node-fetch');
  // No `Location` may lead a request away from the server under test.
  const fetchOnce: Fetch = (url, init) =>
    fetch(url, { ...init, redirect: 'manual', timeout: REQUEST_LIMIT_MS });
  await runner.runTests(await loadGroups(), fetchOnce, false, baseUrl);
  return runner.getResults();
}

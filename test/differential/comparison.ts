import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { type Headers, hasTimeout, isExcused, isReordered, onCopy, onMiss } from './allowed.js';
import type { Case } from './cases.js';
import { type Call, clients } from './clients.js';
import { Run } from './run.js';
import { type State, states } from './states.js';
import type { Sight, Visit } from './visit.js';

export interface Fault {
  /** The same for faults that probably share a cause. */
  kind: string;
  detail?: string;
}

export interface Verdict {
  faults: Fault[];
  /** The status and `Cache-Status` of each answer. */
  outcomes: string[];
}

/** Plays a case with the cache and without, and compares the two. */
export async function judge(spec: Case): Promise<Verdict> {
  const state = states[spec.state] as State;
  const cached = new Run(spec);
  await state.play(cached);
  const cachedListeners = cached.countListeners();
  await cached.close();

  const plain = new Run(spec, cached);
  await state.play(plain);
  const plainListeners = plain.countListeners();
  const visits = [...cached.visits.values()];
  // An answer from the cache is compared with what a request for that version gets when nothing goes wrong.
  for (const version of new Set(visits.filter(isFromCache).map(versionIn))) {
    if (version) await plain.send(plain.visit(`version ${version}`, version));
  }
  await plain.close();

  const outcomes = visits.map(({ call }) => `${call.status} ${call.cacheStatus}`);
  const faults = plain.troubles.length
    ? plain.troubles.map((trouble) => ({ kind: `broken without the cache: ${trouble}` }))
    : [...compareRuns(plain, cached), ...compareListeners(plainListeners, cachedListeners)];
  return { faults, outcomes };
}

function versionIn({ call, version }: Visit): number {
  if (call.status === 304) return version;
  return Number(call.headers['x-version'] ?? /version (\d)/.exec(textIn(call))?.[1]);
}

function isFromCache({ call, conditions }: Visit): boolean {
  const isOwn304 = call.status === 304 && !conditions?.['if-none-match'];
  return isOwn304 || /; hit|collapsed|detail=stale-|fwd-status=304/.test(call.cacheStatus);
}

function* compareRuns(plain: Run, cached: Run): Iterable<Fault> {
  for (const kind of cached.troubles) yield { kind };
  for (const visit of cached.visits.values()) {
    for (const { kind, detail } of compareVisits(plain, visit)) {
      yield {
        kind,
        detail: `${visit.name} (${visit.call.status} ${visit.call.cacheStatus}): ${detail ?? ''}`,
      };
    }
  }
  const mayLeak = [...cached.visits.values()].some((visit) => isExcused(visit, 'the source closing'));
  if (cached.leakedFiles > plain.leakedFiles && !mayLeak) yield { kind: 'a file is left open' };
}

function* compareListeners(plain: Map<string, number>, cached: Map<string, number>): Iterable<Fault> {
  for (const [event, count] of cached) {
    if (count > (plain.get(event) ?? count))
      yield* differ(`a listener is left on the connection: ${event}`, plain.get(event), count);
  }
}

function* compareVisits(plainRun: Run, cached: Visit): Iterable<Fault> {
  const plain = plainRun.visits.get(cached.name) as Visit;
  if (isFromCache(cached)) {
    yield* compareCopy(plainRun, cached);
  } else if (cached.overlap === 'waits' && !cached.conditions) {
    // It left or timed out in the queue, so nothing inside the cache had a part in its answer.
    if (
      cached.call.end !== 'left' &&
      hasTimeout(cached.spec.outer) &&
      ![...cached.spec.outer, ...cached.spec.inner].includes('flushHeaders')
    )
      yield* differ('waiter: status', 503, cached.call.status);
  } else if (cached.overlap !== 'waits' || !hasTimeout(cached.spec.inner)) {
    // An inner timeout starts only once its request has left the queue.
    yield* compareAnswers(plain.call, cached.call);
    if (seesTheSame(cached)) yield* compareSights(plain, cached);
  }
  yield* checkPromises(cached);
  // What stays open without the cache, such as the source of a `pipe` whose client has left, is the app's doing.
  for (const what of new Set(cached.looseEnds)) {
    if (!plain.looseEnds.includes(what) && !isExcused(cached, what)) yield { kind: `loose end: ${what}` };
  }
}

/** Whether every layer has to see just what it sees without the cache. */
function seesTheSame(visit: Visit): boolean {
  const { overlap, spec, call, isSubject } = visit;
  if (isReordered(visit)) return false;
  const isHeldBack = spec.size === 'large' || (isSubject && clients[spec.client]?.stalls);
  if (overlap === 'waits' || (overlap === 'leads' && isHeldBack)) return false;
  if (!isSubject || states[spec.state]?.isCold) return true;
  // The cache may have answered, or gone on without the client.
  return call.end !== 'left' && call.status !== 0;
}

const isPersonal = ({ headers }: Call) =>
  [headers['set-cookie'] ?? []].flat().some((cookie) => !cookie.startsWith('ignored='));

function* checkPromises(visit: Visit): Iterable<Fault> {
  const { call, promised } = visit;
  if (promised && call.end !== 'left' && !(isFromCache(visit) && versionIn(visit) === promised.version)) {
    yield {
      kind: `not answered from the cache: ${visit.spec.state}`,
      detail: `expected the ${promised.name}'s response`,
    };
  }

  if (isPersonal(call) && /; stored/.test(call.cacheStatus)) yield { kind: 'says stored, but sets a cookie' };
}

function* differ(kind: string, plain: unknown, cached: unknown): Iterable<Fault> {
  const [without, withCache] = [plain, cached].map((value) => JSON.stringify(value));
  if (without !== withCache) yield { kind, detail: `${without} without the cache, ${withCache} with it` };
}

function* compareHeaders(where: string, [plain, cached]: [Headers, Headers]): Iterable<Fault> {
  for (const name of new Set([...Object.keys(plain), ...Object.keys(cached)])) {
    yield* differ(`${where}: ${name}`, plain[name], cached[name]);
  }
}

function textIn({ chunks, headers }: Call): string {
  let bytes = Buffer.concat(chunks);
  try {
    if (headers['content-encoding'] === 'gzip') bytes = gunzipSync(bytes);
    if (headers['content-encoding'] === 'br') bytes = brotliDecompressSync(bytes);
    return bytes.toString('latin1');
  } catch {
    return 'undecodable';
  }
}

function* compareBodies(where: string, plain: Call, cached: Call): Iterable<Fault> {
  const texts = [textIn(plain), textIn(cached)];
  if (texts[0] === texts[1]) return;
  const [without, withCache] = texts.map(
    (text) => `${text.length} bytes, ${text.slice(0, 30)}…${text.slice(-30)}`,
  );
  yield { kind: `${where}: body`, detail: `${without} without the cache, ${withCache} with it` };
}

function* compareAnswers(plain: Call, cached: Call): Iterable<Fault> {
  // A client that left has got what had come by then, which the layers' sights cover.
  if (plain.end === 'left' || cached.end === 'left') return;
  yield* differ('answer: status and end', [plain.status, plain.end], [cached.status, cached.end]);
  yield* compareHeaders('answer', onMiss(plain.headers, cached.headers));
  yield* differ('answer: trailers', plain.trailers, cached.trailers);
  yield* differ('answer: connection lost', plain.lostConnection, cached.lostConnection);
  if (plain.end === 'complete') yield* compareBodies('answer', plain, cached);
}

function* compareSights(plain: Visit, cached: Visit): Iterable<Fault> {
  const tell = (sight?: Sight) => (sight ? `${sight.what} (${sight.moment})` : 'nothing more');
  for (const layer of new Set([...plain.sights.keys(), ...cached.sights.keys()])) {
    // `compression` drops the callbacks of `write`, which the cache calls itself while another request waits.
    if (layer === 'callbacks' && cached.overlap === 'leads' && cached.spec.outer.includes('compression'))
      continue;
    const [without = [], withCache = []] = [plain.sights.get(layer), cached.sights.get(layer)];
    for (let index = 0; index < Math.max(without.length, withCache.length); index++) {
      const [expected, actual] = [without[index], withCache[index]];
      const [first] = [
        ...differ(`the ${layer} sees otherwise`, tell(expected), tell(actual)),
        ...compareHeaders(`the ${layer} sees`, onMiss(expected?.headers ?? {}, actual?.headers ?? {})),
      ];
      if (!first) continue;
      yield first;
      break;
    }
  }
}

function* compareCopy(plainRun: Run, cached: Visit): Iterable<Fault> {
  const { call } = cached;
  if (call.end === 'left') return;
  // An app that fails after its answer closes the connection without the cache too.
  const isLostByCache = call.lostConnection && !plainRun.visits.get(cached.name)?.call.lostConnection;
  yield* differ('copy: end', ['complete', false], [call.end, isLostByCache]);
  // A waiter may share its leader's failure.
  if (call.status >= 500 && cached.overlap === 'waits') return;
  const original = plainRun.visits.get(`version ${versionIn(cached)}`);
  if (!original) return yield { kind: 'copy: of no version of the page' };
  yield* checkOneResponse([original, plainRun.visits.get(cached.name) as Visit], cached);
  if (call.status === 304) {
    yield* differ('copy: 304 to a condition', true, 'if-none-match' in cached.headers);
    return yield* differ('copy: body of a 304', 0, Buffer.concat(call.chunks).length);
  }
  yield* differ('copy: status', original.call.status, call.status);
  yield* compareHeaders('copy', onCopy(original.call.headers, call.headers));
  yield* compareBodies('copy', original.call, call);
  if (
    (isPersonal(original.call) && versionIn(cached) !== cached.version) ||
    call.headers['cache-control'] === 'no-store'
  )
    yield { kind: 'copy: of a response that is not to be stored' };
  // After a revalidation, these may be the ones that the handler gave to this very request.
  if (/fwd-status=304/.test(call.cacheStatus)) return;
  yield* differ(
    "copy: the handler's cookie",
    false,
    /ignored=|user=/.test(String(call.headers['set-cookie'])),
  );
  yield* differ("copy: the handler's trailer", false, 'x-inner-trailer' in call.trailers);
}

/** Outer layers see each step of a response once, unless the app itself repeats or omits it. */
function* checkOneResponse([original, uncached]: [Visit, Visit], cached: Visit): Iterable<Fault> {
  const steps = [
    ['server', /^finish/, 1],
    ['server', /^close/, 1],
    ['server', /^error/, 0],
    ['outer probe', /^writeHead\(/, 1],
    ['outer probe', /^end\(/, 1],
    ['outer probe', / threw /, 0],
    ['outer context probe', /^next returned/, 1],
  ] as const;
  for (const [layer, step, times] of steps) {
    // light-my-request closes by calling its own `destroy`, which a stand-in cannot tell from the handler's call.
    if (step.source === '^close' && cached.spec.client === 'light-my-request') continue;
    const count = (visit: Visit) =>
      visit.sights.get(layer)?.filter(({ what }) => step.test(what)).length ?? 0;
    if (count(cached) !== times && count(cached) !== count(uncached))
      yield* differ(`copy: the ${layer} sees ${step}`, count(original), count(cached));
  }
}

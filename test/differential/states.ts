import type { RouteOptions } from '../support/app.js';
import { passTime } from './event-loop.js';
import { NEW_VERSION, traits } from './pages.js';
import { partsOf } from './parts.js';
import type { Run } from './run.js';
import type { Visit } from './visit.js';

/** How the cache is brought to a state, and the subject sent into it. The same script runs without the cache. */
export interface State {
  route?: RouteOptions;
  /** Some case must get a `Cache-Status` like this, or the state is not being tested. */
  shows: RegExp;
  /** Nothing is there to answer the subject with, so it is compared in full even if its client saw no head. */
  isCold?: true;
  play(run: Run): Promise<void>;
}

// No handler outlives a mock response, so where one would have to, a plain miss will do.

const SLOW = 1000;

const prime = (run: Run, version = 1) => run.send(run.visit('primer', version));

async function primeAndExpire(run: Run): Promise<Visit> {
  const primer = await prime(run);
  run.clock.advance('2m');
  return primer;
}

/** The primer then only shows the page's tag, and whether this app's responses are stored. */
async function primeAndPurge(run: Run, version?: number): Promise<Visit> {
  const primer = await prime(run, version);
  await run.caching?.cache.purge({ all: true });
  return primer;
}

/** Shows what the subject has left in the cache, and on its connection. */
async function followUp(run: Run, promised?: Visit | false): Promise<void> {
  const visit = run.visit('follower', 9);
  visit.promised = promised || undefined;
  await run.send(visit);
}

/** A streamed body says `stored` before it outgrows the limit. */
const isStored = ({ call, spec }: Visit) =>
  /; stored/.test(call.cacheStatus) &&
  call.end === 'complete' &&
  !(spec.size === 'large' && spec.maxEntryBytes);

const isLeftAlone = ({ spec }: Run) => !partsOf(spec).some((part) => part.interferes);

/** Whether the subject's handler makes a response as good as the primer's. */
const goesWell = (run: Run) =>
  isLeftAlone(run) &&
  run.spec.failure === 'none' &&
  !partsOf(run.spec).some((part) => part.spoils) &&
  !run.spec.traits.some((name) => traits[name]?.spoils);

function subjectOf(run: Run, version: number, promised?: Visit | false, headers?: Record<string, string>) {
  const subject = run.visit('subject', version, headers);
  if (promised && isStored(promised) && isLeftAlone(run)) subject.promised = promised;
  return subject;
}

const conditionOn = ({ call }: Visit) => ({ 'if-none-match': call.headers.etag ?? '"none"' });

function bypass(shows: RegExp, headers: Record<string, string>, method = 'GET'): State {
  return {
    route: { skip: (req) => 'x-skip' in req.headers },
    shows,
    isCold: true,
    async play(run) {
      await run.play(Object.assign(subjectOf(run, NEW_VERSION, false, headers), { method }));
      await followUp(run);
    },
  };
}

/** The subject finds the cache empty, or with what the primer's response would have been. */
function dryRun(isPrimed: boolean, isConditional = false): State {
  return {
    route: { dryRun: true, staleIfError: '1h' },
    shows: /detail=dry-run/,
    isCold: true,
    async play(run) {
      const primer = isPrimed && (await prime(run, NEW_VERSION));
      await run.play(subjectOf(run, NEW_VERSION, false, primer && isConditional ? conditionOn(primer) : {}));
      await followUp(run);
    },
  };
}

export const states: Record<string, State> = {
  miss: {
    shows: /uri-miss; stored/,
    isCold: true,
    async play(run) {
      const subject = subjectOf(run, NEW_VERSION);
      await run.play(subject);
      await followUp(run, goesWell(run) && isStored(subject) && subject);
    },
  },
  'miss that another waits for': {
    shows: /collapsed/,
    isCold: true,
    async play(run) {
      const [subject, waiter] = [subjectOf(run, NEW_VERSION), run.visit('waiter', 3)];
      [subject.overlap, waiter.overlap] = ['leads', 'waits'];
      await run.play(subject, {
        'before the head': () => run.send(waiter),
        'after the body': () => {
          if (waiter.call.end === 'open' && goesWell(run))
            waiter.looseEnds.push("held up by the leader's client");
        },
      });
      await followUp(run);
    },
  },
  wait: {
    shows: /collapsed/,
    async play(run) {
      const [leader, subject] = [run.visit('leader', 1), subjectOf(run, NEW_VERSION)];
      [leader.overlap, subject.overlap] = ['leads', 'waits'];
      leader.hold('before the head');
      await run.send(leader);
      // The subject is interrupted as it waits, or else once the leader is done.
      await run.play(subject, { 'mid-body': () => leader.release('before the head') });
      await followUp(run, isStored(leader) && isLeftAlone(run) && leader);
    },
  },
  hit: {
    shows: /hit/,
    async play(run) {
      await run.play(subjectOf(run, NEW_VERSION, await prime(run)));
      await followUp(run);
    },
  },
  '304 from an entry': {
    shows: /^304 .*hit/,
    async play(run) {
      const primer = await prime(run);
      await run.play(subjectOf(run, 1, primer, conditionOn(primer)));
      await followUp(run);
    },
  },
  '304 on a miss': {
    shows: /^304 .*uri-miss/,
    async play(run) {
      await run.play(subjectOf(run, NEW_VERSION, false, conditionOn(await primeAndPurge(run, NEW_VERSION))));
      await followUp(run);
    },
  },
  revalidation: {
    shows: /fwd-status=304/,
    async play(run) {
      await primeAndExpire(run);
      await run.play(subjectOf(run, 1));
      await followUp(run);
    },
  },
  'stale on error': {
    route: { staleIfError: '1h' },
    shows: /stale-if-error/,
    async play(run) {
      const primer = await primeAndExpire(run);
      await run.play(subjectOf(run, NEW_VERSION, ['throws', '503'].includes(run.spec.failure) && primer));
      await followUp(run);
    },
  },
  'stale if slow': {
    route: { staleIfError: '1h', staleIfSlow: SLOW },
    shows: /stale-if-slow/,
    async play(run) {
      const primer = await primeAndExpire(run);
      const subject = subjectOf(run, NEW_VERSION, !run.client.mock && primer);
      await run.play(subject, { 'before the head': () => passTime(SLOW) });
      await followUp(run, isRefreshed(run, primer) && subject);
    },
  },
  refresh: {
    route: { staleWhileRevalidate: '1h' },
    shows: /stale-while-revalidate/,
    async play(run) {
      const primer = await primeAndExpire(run);

      const subject = subjectOf(run, NEW_VERSION, !run.client.mock && primer);
      await run.play(subject);
      await followUp(run, isRefreshed(run, primer) && subject);
    },
  },
  ignoreClientAbort: {
    route: { ignoreClientAbort: true },
    shows: /uri-miss; stored/,
    async play(run) {
      const primer = await primeAndPurge(run);
      const subject = subjectOf(run, NEW_VERSION);
      await run.play(subject);
      const leftBeforeCache = subject.call.end === 'left' && run.spec.moment === 'on arrival';
      await followUp(run, isStored(primer) && goesWell(run) && !leftBeforeCache && subject);
    },
  },
  'dry run of a miss': dryRun(false),
  'dry run of a hit': dryRun(true),
  'dry run of a 304': dryRun(true, true),
  'bypass by skip': bypass(/detail=skip/, { 'x-skip': '1' }),
  'bypass by credentials': bypass(/detail=credentials/, { authorization: 'Bearer 1' }),
  'bypass by method': bypass(/detail=method/, {}, 'DELETE'),
};

const isRefreshed = (run: Run, primer: Visit) => isStored(primer) && goesWell(run) && !run.client.leaves;

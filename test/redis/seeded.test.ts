import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import type { PurgeTarget } from '../../src/index.js';
import { gate } from '../support/index.js';
import { randomFrom } from '../support/random.js';
import { keyspaceOn, NOT_SHARED, UNAVAILABLE } from './support/fleet.js';
import { bundleChild, caughtUp, launch, type Origin, type Process } from './support/processes.js';
import { describeRedis, ownRedis, until } from './support/servers.js';

const SEED = Number(process.env.FLEET_SEED ?? 1);
const ROUNDS = Number(process.env.FLEET_ROUNDS ?? 40);

const PAGES = Array.from({ length: 8 }, (_, i) => ({ url: `/${i % 2}/${i}`, tag: `tag${i % 3}` }));

describeRedis('a seeded run over separate processes', () => {
  bundleChild();

  it(`serves no wrong or purged body (FLEET_SEED=${SEED})`, { timeout: 60_000 + ROUNDS * 1000 }, async () => {
    const random = randomFrom(SEED);
    const pick = <T>(list: readonly T[]) => list[random(list.length)] as T;
    const server = await ownRedis();
    const keyspace = keyspaceOn([server]);

    /** By URL: what the handler reads now, and the oldest that each process may still serve. */
    const revisions = new Map<string, number>();
    const floors = new Map<Process, Map<string, number>>();
    const seen = { requests: 0, calls: 0, kills: 0, restarts: 0, unshared: 0 };
    let doomed = gate();
    let isRedisUp = true;

    const origin: Origin = async (url, headers) => {
      const body = JSON.stringify([url, headers.authorization, headers['x-size'], revisions.get(url) ?? 0]);
      if (headers['x-doomed']) {
        doomed.open();
        await gate().opened;
      }
      // Calls differ in length, so that purges fall in the middle of them.
      for (let trips = ++seen.calls % 4; trips > 0; trips--) await new Promise(setImmediate);
      const tag = PAGES.find((page) => page.url === url)?.tag ?? 'none';
      return { body, headers: { 'cache-tag': tag, vary: 'x-size' } };
    };
    async function start(place: number): Promise<Process> {
      const tier = { prefix: keyspace.prefix, timeout: 300, leaseTtl: 300 };
      const started = await launch(
        { client: place % 2 ? 'redis' : 'ioredis', ports: [server.port], tier },
        origin,
      );
      floors.set(started, new Map(revisions));
      return started;
    }
    const processes = await Promise.all([0, 1, 2].map(start));

    async function request(process: Process, url: string) {
      const [user, size] = [pick([null, 'ada', 'bob']), pick(['small', 'large'])];
      const floor = floors.get(process)?.get(url) ?? 0;
      const body = await process.body(url, { 'x-size': size, ...(user && { authorization: user }) });
      const [revision, ...identity] = JSON.parse(body).reverse();
      expect(identity).toEqual([size, user, url]);
      expect(revision, `the revision of ${url}`).toBeGreaterThanOrEqual(floor);
      seen.requests++;
    }
    const traffic = (count = 12) =>
      Promise.all(Array.from({ length: count }, () => request(pick(processes), pick(PAGES).url)));

    /** Purges that some processes cannot know of yet. */
    const owed: (() => Promise<unknown>)[] = [];

    async function purge() {
      const [process, { url, tag }, soft] = [pick(processes), pick(PAGES), random(3) === 0];
      const [target, covers] = pick<[PurgeTarget, (page: (typeof PAGES)[number]) => boolean]>([
        [{ url }, (page) => page.url === url],
        [{ tag }, (page) => page.tag === tag],
        [{ prefix: url.slice(0, 2) }, (page) => page.url[1] === url[1]],
        [{ all: true }, () => true],
      ]);
      const before = traffic();
      await process.state();
      const urls = PAGES.filter(covers).map((page) => page.url);
      for (const changed of urls) revisions.set(changed, (revisions.get(changed) ?? 0) + 1);
      const [result] = await Promise.all([process.purge(target, { soft }), before]);
      for (const changed of urls) floors.get(process)?.set(changed, revisions.get(changed) ?? 0);
      if (!isRedisUp) expect(result).toBe(NOT_SHARED.code);
      if (result === NOT_SHARED.code) {
        seen.unshared++;
        // The replay cannot be seen from outside, so the caller does as it was told, and tries again.
        owed.push(() =>
          until(async () => expect(await process.purge(target, { soft })).toBeTypeOf('number')),
        );
      }
      await Promise.all(urls.map((changed) => request(process, changed)));
    }

    async function killHolder() {
      const [place, url] = [random(processes.length), `/cold/${seen.kills++}`];
      const holder = processes[place] as Process;
      doomed = gate();
      holder.body(url, { 'x-doomed': 'yes' }).catch(() => {});
      await doomed.opened;
      const waiters = processes.filter((other) => other !== holder).map((other) => request(other, url));
      await holder.kill();
      [processes[place]] = await Promise.all([start(place), ...waiters]);
    }

    async function outage() {
      const restoresDump = seen.restarts++ % 2 === 1;
      if (restoresDump) {
        await server.admin.save();
        await purge();
        await settle();
      }
      await Promise.all([traffic(), server.stop()]);
      isRedisUp = false;
      await purge();
      await Promise.all([traffic(), server.start()]);
      isRedisUp = true;
    }

    /** From here on, no process has an excuse. */
    async function settle() {
      for (const retry of owed.splice(0)) await retry();
      await caughtUp(processes, keyspace);
      for (const process of processes) floors.set(process, new Map(revisions));
    }

    const deck: (() => Promise<unknown>)[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      if (deck.length === 0)
        deck.push(killHolder, outage, ...Array(10).fill(purge), ...Array(8).fill(traffic));
      await deck.splice(random(deck.length), 1)[0]?.();
      await settle();
      await traffic(24);
    }

    for (const { state } of processes)
      expect([UNAVAILABLE, 'ERR_STILLWARM_PURGES_MISSED']).toEqual(
        expect.arrayContaining((await state()).errors),
      );
    expect(Math.min(seen.kills, seen.restarts, seen.unshared)).toBeGreaterThan(0);
    expect(seen.calls).toBeLessThan(seen.requests * 0.75);
  });

  it(`shows no purged tracked value (FLEET_SEED=${SEED})`, { timeout: 60_000 + ROUNDS * 1000 }, async () => {
    const random = randomFrom(SEED);
    const pick = <T>(list: readonly T[]) => list[random(list.length)] as T;
    const server = await ownRedis();
    const keyspace = keyspaceOn([server]);
    const directory = mkdtempSync(join(tmpdir(), 'stillwarm-'));
    onTestFinished(() => rmSync(directory, { recursive: true, force: true }));

    const rows = ['a', 'b', 'c'].map((name) => ({ name, revision: 0, floor: 0 }));
    type Row = (typeof rows)[number];
    let hold: { row: Row; entered(): void; released: Promise<unknown> } | undefined;
    const origin: Origin = async (name) => {
      const body = `${rows.find((row) => row.name === name)?.revision}`;
      const held = hold;
      if (held?.row.name === name) {
        hold = undefined;
        held.entered();
        await held.released;
      }
      return { body };
    };
    const tier = { prefix: keyspace.prefix, timeout: 10_000, leaseTtl: 20_000 };
    const tracked = { snapshot: join(directory, 'snapshot') };
    const start = () =>
      launch({ client: pick(['redis', 'ioredis'] as const), ports: [server.port], tier, tracked }, origin);
    // The first has the snapshot's lock.
    const processes = [await start(), ...(await Promise.all([start(), start()]))];

    async function request(process: Process, { name, floor }: Row, page: unknown = random(6)) {
      expect(Number(await process.body(`/${page}/${name}`)), `row ${name}`).toBeGreaterThanOrEqual(floor);
    }
    const traffic = () => Promise.all(Array.from({ length: 12 }, () => request(pick(processes), pick(rows))));

    async function write(row = pick(rows), writer = pick(processes), meanwhile?: () => Promise<unknown>) {
      const revision = ++row.revision;
      expect(await writer.delete(row.name)).toBeTypeOf('boolean');
      const tag = `${pick(['row', 'table'])}:${row.name}`;
      const [hits] = await Promise.all([writer.purge({ tag }, { everywhere: true }), meanwhile?.()]);
      expect(hits).toBeTypeOf('number');
      row.floor = revision;
    }

    async function writeDuringLoad(round: number) {
      const [row, entered, released] = [pick(rows), gate(), gate()];
      const [reader, writer] = (random(2) ? processes : processes.toReversed()) as [Process, Process];
      await write(row);
      hold = { row, entered: entered.open, released: released.opened };
      const early = request(reader, row, `early${round}`);
      await entered.opened;
      await write(row, writer);
      const late = request(reader, row, `late${round}`);
      await Promise.race([late, reader.state().then(reader.state)]);
      released.open();
      await Promise.all([early, late]);
    }

    const restartLedger = () => server.admin.del(`${keyspace.prefix}{0}:ledger`).then(traffic);

    /** The oldest process leaves, so the lock passes to one that has been serving, or to the new one. */
    async function deploy() {
      const oldest = processes.shift() as Process;
      await write(pick(rows), oldest);
      await oldest.close();
      processes.push(await start());
    }

    const busyWrite = () => Promise.all([traffic(), write(pick(rows), pick(processes), traffic)]);
    const writeAtRestart = () => write(pick(rows), pick(processes), restartLedger);
    const deck: ((round: number) => Promise<unknown>)[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      if (deck.length === 0)
        deck.push(deploy, ...Array(5).fill([writeDuringLoad, busyWrite, writeAtRestart]).flat());
      await deck.splice(random(deck.length), 1)[0]?.(round);
      await traffic();
    }
  });
});

import { statSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as timers from '../../src/support/timers.js';
import { FileKeeper } from '../../src/tiers/file/keeper.js';
import { Lock } from '../../src/tiers/file/lock.js';
import { NextSnapshot } from '../../src/tiers/file/writer.js';
import { fileSnapshot } from '../../src/tiers/file.js';
import { afterCrash, nextSave, openSite, openStore, saveSite, saveStore, temporaryPath } from './support.js';

const restoreMocks = () => onTestFinished(() => void vi.restoreAllMocks());

/** Time that passes only when the last timer is run. */
function manualTimers() {
  restoreMocks();
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const { calls } = vi.spyOn(timers, 'startTimer').mockImplementation(() => setTimeout(() => {})).mock;
  return {
    delays: () => calls.map(([delay]) => delay),
    run() {
      const [delay, onTime] = calls.at(-1) as (typeof calls)[number];
      now += delay;
      onTime();
    },
    started: (count: number) => expect.poll(() => calls.length, { interval: 1 }).toBe(count),
  };
}

function watchChanges() {
  restoreMocks();
  return vi.spyOn(FileKeeper.prototype, 'changed');
}

describe('a large snapshot', () => {
  const LARGE = 20e6;

  it.for(['saved', 'loaded'])('is written at under 0.5 MB a second once it is %s', async (how) => {
    const path = temporaryPath();
    const time = manualTimers();
    let store = await openStore(path);
    store.set('large', Buffer.alloc(LARGE));
    if (how === 'saved') await Promise.all([nextSave(), time.run()]);
    else store = await store.close().then(() => openStore(path));
    store.set('small', 1);
    time.run();
    await time.started(3);
    await Promise.all([nextSave(), time.run()]);
    expect(time.delays().slice(0, 2)).toEqual([30_000, 30_000]);
    expect(performance.now() - (how === 'saved' ? 30_000 : 0)).toBeGreaterThan(LARGE / 500);
  });

  it('keeps to a saveDelay that is given', async () => {
    const path = temporaryPath();
    const time = manualTimers();
    const store = await openStore(path, { persist: fileSnapshot(path, { saveDelay: '1s' }) });
    for (const key of ['a', 'b']) {
      store.set(key, Buffer.alloc(LARGE));
      await Promise.all([nextSave(), time.run()]);
    }
    expect(time.delays()).toEqual([1000, 1000]);
  });
});

describe('with a saveDelay of 0', () => {
  it('a held lock is tried once a second, whatever is written', async () => {
    const path = temporaryPath();
    await openStore(path);
    const time = manualTimers();
    const acquire = vi.spyOn(Lock.prototype, 'acquire');
    const store = await openStore(path, { persist: fileSnapshot(path, { saveDelay: 0 }) });
    time.run();
    await expect.poll(() => store.set('a', 1) && time.delays(), { interval: 1 }).toEqual([1000, 1000]);
    expect(acquire).toHaveBeenCalledTimes(2);
  });

  it('a failed save is tried again after a second', async () => {
    const path = temporaryPath();
    const time = manualTimers();
    const store = await openStore(path, { persist: fileSnapshot(path, { saveDelay: 0 }) });
    vi.spyOn(NextSnapshot.prototype, 'write').mockRejectedValueOnce(new Error('The disk is full'));
    store.set('a', 1);
    time.run();
    await time.started(2);
    expect(time.delays()).toEqual([0, 1000]);
    await Promise.all([nextSave(), time.run()]);
  });
});

describe('a save', () => {
  it('is not caused by a load, nor by a purge or delete that hits nothing', async () => {
    const [responses, values] = [temporaryPath(), temporaryPath()];
    await saveSite(responses, ['/a']);
    await saveStore(values, ['a']);
    const changed = watchChanges();
    await (await openSite(responses)).cache.purge({ url: '/other' });
    (await openStore(values)).delete('other');
    expect(changed).not.toHaveBeenCalled();
  });

  it('is caused by a purge that hits, here or in the next run', async () => {
    const path = temporaryPath();
    await saveSite(path, ['/a']);
    const site = await openSite(path);
    const changed = watchChanges();
    await site.cache.purge({ url: '/a' });
    expect(changed).toHaveBeenCalled();
    changed.mockClear();
    await openSite(afterCrash(path));
    expect(changed).toHaveBeenCalled();
  });

  it('is caused by a store that cannot load everything', async () => {
    const path = temporaryPath();
    await saveStore(path, ['a', 'b']);
    const changed = watchChanges();
    await openStore(path, { maxEntries: 1 });
    expect(changed).toHaveBeenCalled();
  });
});

describe('a purge that hits nothing in memory', () => {
  it('outlasts a crash for an entry that is only in the file', async () => {
    const path = temporaryPath();
    await saveSite(path, ['/a', '/b']);
    const site = await openSite(path, { cache: { maxEntryBytes: 1 } });
    expect(await site.cache.purge({ url: '/a' })).toBe(0);
    expect(await (await openSite(afterCrash(path))).outcomes('/a', '/b')).toEqual(['stored', 'hit']);
  });

  it('is appended once to each file', async () => {
    const path = temporaryPath();
    await saveSite(path, ['/b']);
    const site = await openSite(path, { cache: { persist: fileSnapshot(path, { saveDelay: 0 }) } });
    await site.cache.purge({ url: '/a' });
    const { size } = statSync(path);
    await site.cache.purge({ url: '/a' });
    expect(statSync(path).size).toBe(size);
    await Promise.all([nextSave(), site.get('/a')]);
    await site.cache.purge({ url: '/a' });
    expect(await (await openSite(afterCrash(path))).outcomes('/a', '/b')).toEqual(['stored', 'hit']);
  });

  it('causes a save once a megabyte of them has piled up', async () => {
    const path = temporaryPath();
    await saveSite(path, ['/a']);
    const { cache } = await openSite(path, { cache: { persist: fileSnapshot(path, { saveDelay: 0 }) } });
    const changed = watchChanges();
    const purgeMany = (name: string) =>
      Promise.all(Array.from({ length: 600 }, (_, i) => cache.purge({ url: `/${name.repeat(1000)}/${i}` })));
    await purgeMany('x');
    expect(changed).not.toHaveBeenCalled();
    await Promise.all([nextSave(), purgeMany('y')]);
    expect(statSync(path).size).toBeLessThan(10_000);
  });
});

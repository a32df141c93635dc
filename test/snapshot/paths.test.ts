import { existsSync, lstatSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { fileSnapshot } from '../../src/tiers/file.js';
import { codesOf, openSite, openStore, saveSite, saveStore, temporaryPath } from './support.js';

const keysAt = async (path: string) => [...(await openStore(path)).keys()].sort();

describe('a URL', () => {
  it('may be a string', async () => {
    const path = `${temporaryPath()} 100%`;
    await saveStore(pathToFileURL(path).href, ['a']);
    expect(await keysAt(path)).toEqual(['a']);
  });

  it.for(['file:///a%2Fb', new URL('https://shop.test/a')])('is refused if it names no file: %s', (url) => {
    const invalid = expect.objectContaining({ code: 'ERR_STILLWARM_INVALID_OPTION' });
    expect(() => fileSnapshot(url)).toThrow(invalid);
  });
});

describe('a symbolic link', () => {
  it('stays, and its target is saved', async () => {
    const [link, target] = [temporaryPath(), temporaryPath()];
    await saveStore(target, ['a']);
    symlinkSync(target, link);
    await saveStore(link, ['b']);
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
    expect(await keysAt(target)).toEqual(['a', 'b']);
  });

  it('is followed through other links to what does not exist yet', async () => {
    const root = dirname(temporaryPath());
    mkdirSync(join(root, 'disk/deep'), { recursive: true });
    symlinkSync('disk/deep', join(root, 'short'));
    symlinkSync('short/../later/file', join(root, 'link'));
    symlinkSync('new', join(root, 'disk/later'));
    await saveStore(join(root, 'link'), ['a']);
    expect(existsSync(join(root, 'disk/new/file'))).toBe(true);
  });

  it("shares its target's lock and purges", async () => {
    const [link, target] = [temporaryPath(), temporaryPath()];
    await saveSite(target, ['/a', '/b']);
    symlinkSync(target, link);
    const [first, second] = [await openSite(target), await openSite(link)];
    expect(codesOf(second.cacheErrors)).toEqual(['ERR_STILLWARM_SNAPSHOT_LOCKED']);
    await second.cache.purge({ url: '/a' });
    await second.cache.close();
    await first.cache.close();
    expect(await (await openSite(target)).outcomes('/a', '/b')).toEqual(['stored', 'hit']);
  });

  it('is reported and left if it leads to itself', async () => {
    const link = temporaryPath();
    symlinkSync(link, link);
    const store = await openStore(link);
    await store.close();
    expect(codesOf(store.errors)).toEqual(['ERR_STILLWARM_SNAPSHOT_IO']);
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
  });
});

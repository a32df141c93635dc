import { expect, it, onTestFinished, vi } from 'vitest';
import { gate } from '../support/index.js';
import { fleetOn, queued, timesRun } from './support/fleet.js';
import { relayTo } from './support/relay.js';
import { describeRedis, type Server, sharedRedis, until } from './support/servers.js';

const MINUTE = { ttl: '1m' } as const;

describeRedis('a shared load', () => {
  const servers = sharedRedis();

  async function underWay() {
    const fleet = fleetOn(servers);
    const [reader, writer] = [await fleet.tier(), await fleet.tier()];
    const [entered, released] = [gate(), gate()];
    const early = reader.fetch(
      'key',
      () => {
        entered.open();
        return released.opened.then(() => 'old');
      },
      MINUTE,
    );
    await entered.opened;
    return {
      fleet,
      reader,
      writer,
      finish() {
        released.open();
        return early;
      },
    };
  }

  it.for([
    ['delete', 'loaded'],
    ['set', 'set'],
  ] as const)('is neither joined nor awaited after a %s elsewhere', async ([method, expected]) => {
    const { fleet, reader, writer, finish } = await underWay();
    await writer[method]('key', 'set', MINUTE);
    expect(await reader.fetch('key', () => 'loaded', MINUTE)).toBe(expected);
    expect(await finish()).toBe('old');
    await fleet.written();
    expect(await reader.get('key')).toBe(expected);
  });

  it('is not stored after a set whose value has expired', async () => {
    const { fleet, reader, writer, finish } = await underWay();
    await writer.set('key', 'brief', { ttl: '1ms' });
    await until(async () => expect(await writer.get('key')).toBeUndefined());
    await finish();
    await fleet.written();
    expect(await reader.get('key')).toBeUndefined();
  });

  it('serves a later caller if nothing has overtaken it', async () => {
    const { reader, finish } = await underWay();
    const [late] = await queued(servers, () => [reader.fetch('key', () => 'second', MINUTE)]);
    await finish();
    expect(await late).toBe('old');
  });

  it('gives no caller an answer that Redis sent before the call', async () => {
    const relay = await relayTo(servers[0] as Server);
    const fleet = fleetOn(servers);
    const [reader, writer] = [await fleet.tier({ ports: relay.ports }), await fleet.tier()];
    await writer.set('key', 'old', MINUTE);
    relay.deafen();
    const before = await timesRun(servers, 'type');
    const early = reader.fetch('key', () => 'new', MINUTE);
    await until(async () => expect(await timesRun(servers, 'type')).toBeGreaterThan(before));
    await writer.delete('key');
    const late = reader.fetch('key', () => 'new', MINUTE);
    relay.mend();
    expect([await early, await late]).toEqual(['old', 'new']);
  });

  it('that hangs holds the callers who joined it for ten seconds', async () => {
    const tier = await fleetOn(servers).tier();
    await tier.get('key');
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const entered = gate();
    void tier.fetch(
      'key',
      () => {
        entered.open();
        return gate().opened;
      },
      MINUTE,
    );
    const joined = tier.fetch('key', () => 'own', MINUTE);
    await entered.opened;
    vi.advanceTimersByTime(10_000);
    expect(await joined).toBe('own');
  });
});

import { describe, expect, it } from 'vitest';
import { type Answer, answersOf, silenceWarnings } from '../support/index.js';
import { eagerSessions, sessions } from './packages.js';
import { type Page, placements, refreshModes, serve } from './stacks.js';

const greeting: Page = ({ call, session }) => {
  session().visitor ??= `visitor ${call}`;
  return `hello ${session().visitor}`;
};

const cookieOf = ({ headers }: Answer) => headers['set-cookie']?.map((line) => line.split(';')[0]).join('; ');

function expectStrangers(answers: Answer[]) {
  expect(answers.map(cookieOf)).not.toContain(undefined);
  expect(new Set(answers.map(cookieOf)).size).toBe(answers.length);
  expect(new Set(answers.map(({ body }) => body)).size).toBe(answers.length);
}

silenceWarnings();

describe.each(placements)('sessions $side the cache on $name', ({ stack, side }) => {
  const layout = { [side]: [sessions], page: greeting };

  it('gives each new visitor a cookie and a page of their own, and knows them again', async () => {
    const site = await serve(stack, layout);
    const answers = [await site.get(), await site.get()];
    expectStrangers(answers);
    for (const first of answers) {
      expect((await site.get('/', { cookie: cookieOf(first) })).body).toBe(first.body);
    }
    expect(site.cache.stats().entries).toBe(0);
  });

  it('shares nothing when every visitor gets a cookie, though the page writes no session', async () => {
    const site = await serve(stack, { [side]: [eagerSessions] });
    expectStrangers([await site.get(), await site.get()]);
  });

  it('shares nothing among new visitors who arrive together', async () => {
    const site = await serve(stack, layout);
    const release = site.hold();
    const requests = await site.startMany(4);
    release.open();
    expectStrangers(await answersOf(requests));
  });

  it('caches a page that leaves the session alone, but not for a visitor who has one', async () => {
    const site = await serve(stack, {
      ...layout,
      page(context) {
        if (context.req.url === '/sign-in') return greeting(context);
        return `hello ${context.session().visitor ?? 'stranger'}`;
      },
    });
    const cookie = cookieOf(await site.get('/sign-in'));
    expect((await site.get('/', { cookie })).body).toBe('hello visitor 1');
    expect((await site.get()).body).toBe('hello stranger');
    expect((await site.get('/', { cookie })).body).toBe('hello visitor 1');
    const hit = await site.get();
    expect(hit).toMatchObject({ body: 'hello stranger', outcome: 'hit' });
    expect(cookieOf(hit)).toBeUndefined();
  });

  describe.each(refreshModes)('with $mode', ({ route }) => {
    it('never shares a session that was made in a refresh', async () => {
      const page: Page = (context) => (context.call === 1 ? 'hello stranger' : greeting(context));
      const site = await serve(stack, { ...layout, route, page });
      await site.get();
      expect((await site.duringRefresh(() => site.get())).body).toBe('hello stranger');
      expect(site.calls()).toBe(2);

      const later = [await site.get(), await site.get()];
      expect(later.map(({ body }) => body)).not.toContain('hello visitor 2');
      const cookies = later.map(cookieOf).filter(Boolean);
      expect(new Set(cookies).size).toBe(cookies.length);
    });

    it('refreshes a page that only reads an empty session', async () => {
      const page: Page = ({ call, session }) => `call ${call} for ${session().visitor ?? 'anyone'}`;
      const site = await serve(stack, { ...layout, route, page });
      await site.get();
      expect((await site.duringRefresh(() => site.get())).body).toBe('call 1 for anyone');
      expect(await site.get()).toMatchObject({ body: 'call 2 for anyone', outcome: 'hit' });
      expect(site.errors).toEqual([]);
    });
  });
});

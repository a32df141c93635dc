import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { launch } from './support/example.js';
import { freePort } from './support/free-port.js';

const apps = [...readFileSync('README.md', 'utf8').matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code);

it.each(['express', 'koa'])(
  "takes a browser with cookies to a hit and a purge in the README's %s app",
  async (name) => {
    const port = await freePort();
    const code = apps.find((app) => app.includes(`stillwarm/${name}`)) ?? '';
    launch(['--input-type=module', '--eval', code.replace('3000', `${port}`)]);
    const origin = `http://127.0.0.1:${port}`;
    const visit = async () => {
      const response = await fetch(`${origin}/time`, { headers: { cookie: '_ga=1; theme=dark' } });
      return response.headers.get('cache-status');
    };

    await expect.poll(visit, { timeout: 10_000 }).toMatch(/stored/);
    expect(await visit()).toMatch(/; hit/);
    expect(await (await fetch(`${origin}/purge`, { method: 'POST' })).text()).toBe('1');
    expect(await visit()).toMatch(/stored/);
  },
);

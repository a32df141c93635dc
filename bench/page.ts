// One real rendered page: the Next app's /news, behind the manual's recipe and under plain `next start`, in turns.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { buildApp, startApp } from '../test/frameworks/support/app.js';
import { Newsroom } from '../test/frameworks/support/newsroom.js';
import { type Rates, repeat, withBoth } from './speed/pair.js';
import { reportRow } from './speed/report.js';
import { CONNECTIONS, requireWrk, type Totals } from './speed/wrk.js';

const NEXT = { heading: 'Next', folder: 'next' };
const TOTALS = fileURLToPath(new URL('speed/totals.lua', import.meta.url));
const [ROUNDS, SECONDS, WARM_UP] = [5, 3, 10];

// The apps are in process groups of their own, which Ctrl-C does not reach.
const interruption = new AbortController();

async function start(isCached: boolean) {
  const newsroom = new Newsroom();
  await newsroom.start();
  const server = isCached ? 'node server.js' : 'next start --hostname 127.0.0.1';
  const app = await startApp(NEXT, { NEWSROOM: newsroom.url, SERVER: server });

  async function rate(seconds: number): Promise<number> {
    const readsBefore = newsroom.reads;
    const load = ['-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '--timeout', '10s', '-s', TOTALS];
    const { stdout } = await promisify(execFile)('wrk', [...load, `${app.origin}/news`], {
      signal: interruption.signal,
    });
    const { requests, errors }: Totals = JSON.parse(stdout.slice(stdout.lastIndexOf('{')));
    // This also waits for the renders that wrk left behind, which would slow the other side.
    const page = await (await fetch(`${app.origin}/news`)).text();
    const renders = newsroom.reads - readsBefore;
    if (errors > 0 || !page.includes(newsroom.headline) || (isCached ? renders > 1 : renders < requests))
      throw new Error(
        `${server} answered wrongly: ${requests} requests, ${renders} renders, ${errors} errors`,
      );
    return requests / seconds;
  }
  return { rate, stop: (): Promise<void> => app.stop().finally(() => newsroom.stop()) };
}

requireWrk();
await buildApp(NEXT);
process.once('SIGINT', () => interruption.abort());
const rounds = await withBoth([true, false], start, async ([cached, plain]) => {
  const round = async (seconds: number): Promise<Rates> => [
    await cached.rate(seconds),
    await plain.rate(seconds),
  ];
  await round(WARM_UP);
  return repeat(ROUNDS, () => round(SECONDS));
});
console.log(`Node ${process.version}, ${CONNECTIONS} connections, not pinned`);
console.log(
  `Requests a second: median (lowest to highest) of ${ROUNDS} x ${SECONDS} s, after ${WARM_UP} s of warm-up`,
);
reportRow('A dynamic Next page', ['stillwarm', 'next start'], rounds);

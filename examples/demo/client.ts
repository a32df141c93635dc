import { setTimeout as delay } from 'node:timers/promises';
import type { RouteRow } from 'stillwarm/inspect';

const WARM_WITHIN_MS = 10_000;

interface Answer {
  status: number;
  cacheStatus: string | null;
  body: string;
}

/** Talks to the demo API and prints what came back. It knows only what HTTP tells it. */
export class Client {
  constructor(private readonly origin: string) {}

  /** Sends `count` requests at once, and prints each distinct answer and what they cost. */
  async get(path: string, count = 1): Promise<void> {
    const callsBefore = await this.handlerCalls();
    const start = performance.now();
    const answers = await Promise.all(Array.from({ length: count }, () => this.send('GET', path)));
    const elapsed = Math.round(performance.now() - start);
    const calls = (await this.handlerCalls()) - callsBefore;

    console.log(`  ${times(count)}GET ${path}  (${elapsed} ms, handler calls: ${calls})`);
    const lines = answers.map(({ status, cacheStatus, body }) => `${status} ${body}  ${cacheStatus}`);
    for (const [line, seen] of tally(lines)) console.log(`    ${times(seen)}${line}`);
  }

  async getIn(language: string, path: string): Promise<void> {
    const { status, body, cacheStatus } = await this.send('GET', path, { 'accept-language': language });
    console.log(`  GET ${path} in ${language}\n    ${status} ${body}  ${cacheStatus}`);
  }

  async showFindings(): Promise<void> {
    const rows: RouteRow[] = JSON.parse((await this.send('GET', '/routes')).body);
    for (const { route, hits, findings } of rows) {
      for (const { kind, count, advice } of findings)
        console.log(`  ${route} ${kind}: ${count} of ${hits} hits would have been wrong.\n    ${advice}`);
    }
  }

  async post(path: string): Promise<void> {
    const { status, body } = await this.send('POST', path);
    console.log(`  POST ${path}\n    ${status} ${body}`);
  }

  /** Watches the metrics, so that no visitor is the one who fetches the page. */
  async waitUntilWarm(): Promise<void> {
    const start = performance.now();
    while (!(await this.send('GET', '/metrics')).body.includes('stillwarm_warm_pages{state="cold"} 0')) {
      if (performance.now() - start > WARM_WITHIN_MS) throw new Error('A page has stayed cold');
      await delay(20);
    }
    console.log(`  ${Math.round(performance.now() - start)} ms later, keepWarm has fetched the page again`);
  }

  private async handlerCalls(): Promise<number> {
    const { body } = await this.send('GET', '/stats');
    return JSON.parse(body).handlerCalls;
  }

  private async send(method: string, path: string, headers: Record<string, string> = {}): Promise<Answer> {
    const response = await fetch(this.origin + path, { method, headers });
    const cacheStatus = response.headers.get('cache-status');
    return { status: response.status, cacheStatus, body: await response.text() };
  }
}

function times(count: number): string {
  return count === 1 ? '' : `${count} x `;
}

function tally(lines: string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const line of lines) counts.set(line, (counts.get(line) ?? 0) + 1);
  return counts;
}

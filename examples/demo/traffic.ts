import { setTimeout as delay } from 'node:timers/promises';

export const TRAFFIC_MINUTES = 10;
const PAUSE_MS = 40;

/** From 1 to `count`, the low numbers most often. */
const popular = (count: number): number => Math.ceil(count ** (Math.random() ** 2));

/** Keeps imaginary shoppers coming for a while. */
export async function sendTraffic(origin: string): Promise<void> {
  const end = Date.now() + TRAFFIC_MINUTES * 60_000;
  while (Date.now() < end) {
    const [path, headers] = nextRequest();
    fetch(origin + path, { headers })
      .then((response) => response.arrayBuffer())
      .catch((error: Error) => console.error(`GET ${path}: ${error.message}`));
    await delay(PAUSE_MS);
  }
}

function nextRequest(): [path: string, headers?: Record<string, string>] {
  const dice = Math.random();
  if (dice < 0.55) return [`/products/${popular(200)}`];
  if (dice < 0.85) return [`/search?q=kettle&page=${popular(400)}`];
  if (dice < 0.9) return ['/welcome', { 'accept-language': Math.random() < 0.7 ? 'en' : 'de' }];
  if (dice < 0.94) return ['/countries'];
  if (dice < 0.98) return [`/products/${popular(3)}`, { cookie: '_ga=GA1.1.7' }];
  return ['/offers'];
}

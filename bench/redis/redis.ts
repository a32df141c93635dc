import { cores } from '../speed/pinning.js';
import type { Settings } from '../speed/settings.js';
import { requireWrk } from '../speed/wrk.js';
import { reportRedisHits } from './hits.js';
import { reportPurgeDelay } from './purge-delay.js';
import { startRedis } from './redis-server.js';

export async function runRedis(settings: Settings): Promise<void> {
  requireWrk();
  const { url, version, stop } = await startRedis();
  try {
    console.log(
      `\nRedis ${version} on loopback${cores ? ", on the load's core. All servers share the other" : ''}`,
    );
    await reportRedisHits(url, settings);
    await reportPurgeDelay(url);
  } finally {
    await stop();
  }
}

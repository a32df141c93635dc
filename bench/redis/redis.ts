import { cores } from '../speed/pinning.js';
import type { Settings } from '../speed/settings.js';
import { requireWrk } from '../speed/wrk.js';
import { reportCosts } from './costs.js';
import { reportFleetCrowd } from './crowd.js';
import { reportMemoryHits, reportRedisHits } from './hits.js';
import { reportPurgeDelay } from './purge-delay.js';
import { startRedis } from './redis-server.js';

export async function runRedis(settings: Settings): Promise<void> {
  requireWrk();
  const { url, version, stop } = await startRedis();
  try {
    console.log(
      `\nRedis ${version} on loopback${cores ? ", on the load's core. All servers share the other" : ''}`,
    );
    if (settings.only === '') {
      await reportMemoryHits(url, settings);
      await reportRedisHits(url, settings);
      await reportFleetCrowd(url);
      await reportPurgeDelay(url);
    }
    await reportCosts(url, settings.only);
  } finally {
    await stop();
  }
}

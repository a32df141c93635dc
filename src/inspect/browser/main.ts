import { byId, fill } from './dom.js';
import { loadEntries } from './entries.js';
import { loadOverview } from './overview.js';
import { setUpPurging } from './purge.js';
import { loadRoutes } from './routes.js';
import { loadUncached } from './uncached.js';

const POLL_MS = 1000;

let isPaused = false;

function loadLiveViews(): Promise<unknown> {
  return Promise.all([loadOverview(), loadRoutes(), loadUncached()]);
}

async function poll(): Promise<void> {
  if (!isPaused && !document.hidden) await loadLiveViews();
  setTimeout(poll, POLL_MS);
}

byId('pause').addEventListener('click', () => {
  isPaused = !isPaused;
  fill('pause', isPaused ? 'Resume' : 'Pause');
});
setUpPurging(() => Promise.all([loadLiveViews(), loadEntries()]));
void loadEntries();
void poll();

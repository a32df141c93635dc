import type { Sample, Summary } from '../views.js';
import { loader } from './api.js';
import { drawChart, type Point } from './chart.js';
import { byId, element, fill } from './dom.js';
import { count, duration, percent, plural, size } from './format.js';

const OUTCOMES = ['hit', 'coalesced', 'stale', 'miss', 'bypass'] as const;

/** A point of the hit ratio covers this many samples, or a quiet site's would jump between none and all. */
const SMOOTHING = 5;

const WOULD_BE = ', had the dry run been live';

export const loadOverview = loader<Summary>('summary', (summary) => {
  const [, requests, fromCache] = summary.history.at(-1) as Sample;
  fill('process', summary.process);
  showRatio(summary, requests, fromCache);
  showMemory(summary);
  showSavings(summary, requests);
  showRemote(summary);
  showWarming(summary);
});

function showRatio({ history, dryRun }: Summary, requests: number, fromCache: number): void {
  const points = history.map(([time, all, served], i): Point => {
    const [, allBefore, servedBefore] = history[Math.max(i - SMOOTHING, 0)] as Sample;
    return [time, all === allBefore ? undefined : (served - servedBefore) / (all - allBefore)];
  });
  const latest = points.at(-1)?.[1];
  fill('ratio', requests === 0 ? '–' : percent(fromCache / requests));
  fill('ratio-note', `of ${plural(requests, 'request')}${dryRun ? WOULD_BE : ''}`);
  const description = `Hit ratio over time. Now: ${latest === undefined ? 'no requests' : percent(latest)}`;
  drawChart('ratio-chart', { points, top: '100%', description });
}

function showMemory({ history, bytes, maxBytes, entries, evictions }: Summary): void {
  fill('memory', size(bytes));
  fill('memory-note', `${plural(entries, 'entry', 'entries')}, ${count(evictions)} evicted`);
  drawChart('memory-chart', {
    points: history.map(([time, , , held]) => [time, held / maxBytes]),
    top: size(maxBytes),
    description: `Memory over time. Now: ${size(bytes)} of ${size(maxBytes)}`,
  });
}

function showSavings({ timeSaved, uptime, requests, dryRun }: Summary, total: number): void {
  fill('saved', duration(timeSaved + (dryRun?.timeSaved ?? 0)));
  fill('saved-note', `in ${duration(uptime)} of running${dryRun ? WOULD_BE : ''}`);
  const rows = OUTCOMES.flatMap((outcome) => {
    const bar = element('div', `share ${outcome}`);
    bar.style.width = percent(requests[outcome] / (total || 1));
    return [element('dt', '', outcome), element('dd', '', bar), element('dd', '', count(requests[outcome]))];
  });
  fill('outcomes', ...rows);
}

function showRemote({ remote, process }: Summary): void {
  const notice = byId('remote');
  notice.hidden = !remote;
  if (!remote) return;
  const state = remote.isUp
    ? `Redis is connected, and has answered ${plural(remote.hits, 'request')} here. A purge reaches every process.`
    : 'Redis is out of reach. A purge holds only here until it is back.';
  notice.classList.toggle('problem', !remote.isUp);
  fill('remote', `Every figure and list on this page is this process's alone (${process}). ${state}`);
}

function showWarming({ warming }: Summary): void {
  byId('warming').hidden = !warming;
  if (!warming) return;
  const { warm, cold } = warming.pages;
  const results = Object.entries(warming.requests).map(([result, times]) => `${count(times)} ${result}`);
  const pages = element('strong', '', `${count(warm)} of ${plural(warm + cold, 'page')} warm.`);
  fill('warming', pages, ` Requests by keepWarm: ${results.join(', ')}.`);
}

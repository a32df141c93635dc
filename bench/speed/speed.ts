import type { Panel } from '../chart.js';
import { requireBuild } from './build.js';
import { choose } from './choose.js';
import { CROWD_TITLE, reportCrowd } from './crowd.js';
import { repeat } from './pair.js';
import { planRows, type Row } from './plan.js';
import { reportRow } from './report.js';
import type { Settings } from './settings.js';

export async function runSpeed(settings: Settings): Promise<Panel[]> {
  if (settings.against !== undefined) requireBuild(settings.against);
  // A count has nothing to say about which build is faster.
  const crowd = settings.against === undefined ? [{ name: 'crowd', title: CROWD_TITLE }] : [];

  const panels: Panel[] = [];
  for (const row of choose<Row | (typeof crowd)[number]>([...planRows(settings), ...crowd], settings)) {
    if (!('run' in row)) await reportCrowd();
    else if (row.obstacle) console.log(`\n${row.name}: skipped. ${row.obstacle}`);
    else {
      const rounds = (await repeat(settings.starts, row.run)).flat();
      const panel = reportRow(`${row.title} [${row.name}]`, row.labels, rounds);
      panels.push({ ...panel, title: row.title });
    }
  }
  return panels;
}

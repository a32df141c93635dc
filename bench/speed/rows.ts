import type { ContenderName } from './contenders.js';
import type { ProxyName } from './proxies.js';
import type { WorkloadName } from './workloads.js';

export type Rival = ContenderName | ProxyName;

/** One kind of request to stillwarm. It makes a row with each rival. */
export interface Case {
  readonly name: string;
  readonly title: string;
  readonly workload: WorkloadName;
  readonly subject: ContenderName;
  /** `target` is the least ratio of the subject to the rival. Without one, the ratio is only shown. */
  readonly rivals: { readonly name: Rival; readonly target?: number | undefined }[];
}

const FRAMEWORKS = [
  ['Express', 'express'],
  ['Koa', 'koa'],
] as const;

/** The targets are Express's and then Koa's. */
function overheadCases(work: string, workload: WorkloadName, ...targets: number[]): Case[] {
  return FRAMEWORKS.map(([label, framework], i) => ({
    name: `${framework}-${workload}`,
    title: `${label} ${work}`,
    workload,
    subject: `${framework}-stillwarm`,
    rivals: [{ name: `${framework}-uncached`, target: targets[i] }],
  }));
}

export const CASES: Case[] = [
  {
    name: 'express-hit',
    title: 'Express hit, 1 kB',
    workload: 'hit-1k',
    subject: 'express-stillwarm',
    rivals: [
      { name: 'express-floor', target: 0.92 },
      { name: 'apicache', target: 1.5 },
      { name: 'cacheable-response' },
    ],
  },
  {
    name: 'listener-hit',
    title: 'cachedListener hit, 1 kB',
    workload: 'hit-1k',
    subject: 'node-stillwarm',
    rivals: [
      { name: 'node-floor', target: 0.92 },
      { name: 'apicache', target: 3 },
      { name: 'nginx' },
      { name: 'varnish' },
    ],
  },
  {
    name: 'koa-hit',
    title: 'Koa hit, 1 kB',
    workload: 'hit-1k',
    subject: 'koa-stillwarm',
    rivals: [{ name: 'koa-floor' }, { name: 'koa-cash', target: 1.05 }],
  },
  {
    name: 'koa-hit-60k',
    title: 'Koa hit, 60 kB',
    workload: 'hit-60k',
    subject: 'koa-stillwarm',
    rivals: [{ name: 'koa-floor' }, { name: 'koa-cash', target: 1.3 }],
  },
  {
    name: 'gzip-first',
    title: 'gzip, 60 kB, compression() first',
    workload: 'gzip-first',
    subject: 'express-stillwarm',
    rivals: [{ name: 'apicache', target: 10 }],
  },
  {
    name: 'gzip-last',
    title: 'gzip, 60 kB, compression() last',
    workload: 'gzip-last',
    subject: 'express-stillwarm',
    rivals: [{ name: 'express-floor' }, { name: 'apicache' }],
  },
  ...overheadCases('miss, with eviction', 'miss', 0.9, 0.6),
  ...overheadCases('dry run, would-be hit', 'dry-hit', 0.8),
  ...overheadCases('dry run, would-be miss', 'dry-miss', 0.8),
  ...overheadCases('bypass by skip', 'skip', 0.95, 0.95),
  ...overheadCases('bypass by credentials', 'credentials', 0.95, 0.95),
];

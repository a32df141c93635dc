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
  readonly rivals: Rival[];
}

const FRAMEWORKS = [
  ['Express', 'express'],
  ['Koa', 'koa'],
] as const;

function overheadCases(work: string, workload: WorkloadName): Case[] {
  return FRAMEWORKS.map(([label, framework]) => ({
    name: `${framework}-${workload}`,
    title: `${label} ${work}`,
    workload,
    subject: `${framework}-stillwarm`,
    rivals: [`${framework}-uncached`],
  }));
}

export const CASES: Case[] = [
  {
    name: 'express-hit',
    title: 'Express hit, 1 kB',
    workload: 'hit-1k',
    subject: 'express-stillwarm',
    rivals: ['apicache'],
  },
  {
    name: 'listener-hit',
    title: 'cachedListener hit, 1 kB',
    workload: 'hit-1k',
    subject: 'node-stillwarm',
    rivals: ['node-floor', 'ocache', 'nginx', 'varnish'],
  },
  {
    name: 'koa-hit',
    title: 'Koa hit, 1 kB',
    workload: 'hit-1k',
    subject: 'koa-stillwarm',
    rivals: ['koa-cash'],
  },
  {
    name: 'koa-hit-60k',
    title: 'Koa hit, 60 kB',
    workload: 'hit-60k',
    subject: 'koa-stillwarm',
    rivals: ['koa-cash'],
  },
  {
    name: 'gzip-first',
    title: 'gzip, 60 kB, compression() first',
    workload: 'gzip-first',
    subject: 'express-stillwarm',
    rivals: ['apicache'],
  },
  ...overheadCases('miss, with eviction', 'miss'),
  ...overheadCases('dry run, would-be miss', 'dry-miss'),
  ...overheadCases('bypass by credentials', 'credentials'),
];

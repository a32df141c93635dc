import type { Panel } from '../chart.js';
import { median } from '../median.js';
import type { Pair, Rates } from './pair.js';

export const grouped = (value: number): string => Math.round(value).toLocaleString('en-US');
export const verdict = (isMet: boolean): string => (isMet ? 'met' : 'missed');

/** Rounded down, so that a narrow loss never prints as a tie. */
const ratioText = (ratio: number): string => (Math.floor(ratio * 1000) / 1000).toFixed(3);

function summary(values: number[], format: (value: number) => string): string {
  const range = `(${format(Math.min(...values))} to ${format(Math.max(...values))})`;
  return `${format(median(values)).padStart(10)}  ${range}`;
}

/** Ratios are taken within a round, where both sides met the same noise. */
export function reportRow(title: string, [subject, rival]: Pair<string>, rounds: Rates[]): Panel {
  const own = rounds.map(([rate]) => rate);
  const theirs = rounds.map(([, rate]) => rate);
  const ratios = rounds.map(([first, second]) => first / second);
  console.log(`\n${title}`);
  console.log(`  ${subject.padEnd(18)}${summary(own, grouped)}`);
  console.log(`  ${rival.padEnd(18)}${summary(theirs, grouped)}`);
  console.log(`  ${'ratio'.padEnd(18)}${summary(ratios, ratioText)}`);
  return {
    title,
    bars: [
      { label: subject, value: median(own), tone: 'best' },
      { label: rival, value: median(theirs), tone: /floor|uncached/.test(rival) ? 'reference' : undefined },
    ],
  };
}

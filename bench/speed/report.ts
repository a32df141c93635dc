import type { Bar, Panel } from '../chart.js';
import { median } from '../median.js';
import type { Samples } from './rounds.js';

export interface Comparison<Name extends string = string> {
  readonly name: Name;
  /** The least ratio of the subject to this contender. Without one, the ratio is only shown. */
  readonly target?: number;
}

export const grouped = (value: number): string => Math.round(value).toLocaleString('en-US');
export const verdict = (isMet: boolean): string => (isMet ? 'met' : 'missed');

/** Rounded down, so that a near miss never prints as the target. */
const ratioText = (ratio: number): string => (Math.floor(ratio * 1000) / 1000).toFixed(3);

function toneOf(name: string, subject: string): Bar['tone'] {
  if (name === subject) return 'best';
  return /floor|uncached/.test(name) ? 'reference' : undefined;
}

/** Prints each median with its lowest and highest round, and the subject's ratio to each of the others. */
export function reportRow(title: string, subject: string, against: Comparison[], samples: Samples): Panel {
  const own = median(samples.get(subject) ?? []);
  const bars: Bar[] = [];
  console.log(`\n${title}`);
  for (const { name, target } of [{ name: subject }, ...against] as Comparison[]) {
    const rounds = samples.get(name) ?? [];
    const value = median(rounds);
    const spread = `(${grouped(Math.min(...rounds))} to ${grouped(Math.max(...rounds))})`;
    const cells = [name.padEnd(18), `${grouped(value)}/s`.padStart(12), spread.padEnd(26)];
    if (name !== subject) cells.push(`ratio ${ratioText(own / value)}`);
    if (target !== undefined) cells.push(`target ${target}`, verdict(own / value >= target));
    console.log(`  ${cells.join('  ').trimEnd()}`);
    bars.push({ label: name, value, tone: toneOf(name, subject) });
  }
  return { title, bars };
}

import type { Settings } from './settings.js';

interface Named {
  readonly name: string;
  readonly title: string;
}

const answersTo = ({ name }: Named, asked: string): boolean => name === asked || name.startsWith(`${asked}/`);

/** The rows that the command line asks for. A name that finds none is an error, which lists them all. */
export function choose<Row extends Named>(rows: Row[], { names, only }: Settings): Row[] {
  const unknown = names.find((name) => !rows.some((row) => answersTo(row, name)));
  const chosen = rows
    .filter((row) => names.length === 0 || names.some((name) => answersTo(row, name)))
    .filter(({ title }) => title.toLowerCase().includes(only));
  if (unknown === undefined && chosen.length > 0) return chosen;
  const list = rows.map(({ name, title }) => `\n  ${name.padEnd(38)}${title}`).join('');
  throw new Error(`No row matches "${unknown ?? only}". The rows:${list}`);
}

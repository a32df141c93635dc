export interface Row {
  readonly name: string;
  readonly figure: string;
  readonly target: string;
  readonly met: boolean;
}

/** Prints each row as it comes, so that a long run shows its progress. */
export function printTable(title: string, rows: Iterable<Row>): void {
  console.log(`| ${title} | Figure | Target | Result |\n|---|---|---|---|`);
  for (const { name, figure, target, met } of rows) {
    console.log(`| ${name} | ${figure} | ${target} | ${met ? 'met' : 'missed'} |`);
  }
}

/** Prints a row for each case whose name contains the words on the command line. */
export function printCases<Case extends { readonly name: string }>(
  title: string,
  cases: readonly Case[],
  rowOf: (test: Case) => Row,
): void {
  const wanted = process.argv.slice(2).join(' ');
  const chosen = cases.filter(({ name }) => name.toLowerCase().includes(wanted.toLowerCase()));
  function* rows(): Iterable<Row> {
    for (const test of chosen) yield rowOf(test);
  }
  if (chosen.length > 0) {
    printTable(title, rows());
  } else {
    console.error(
      `No case's name contains "${wanted}". The cases:\n  ${cases.map(({ name }) => name).join('\n  ')}`,
    );
    process.exitCode = 1;
  }
}

export function count(value: number): string {
  return Math.round(value).toLocaleString('en-US');
}

export function megabytes(bytes: number): string {
  return `${(bytes / 2 ** 20).toFixed(1)} MB`;
}

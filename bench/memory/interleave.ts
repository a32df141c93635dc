/** Each contender's figure in each round. */
type Samples = Map<string, number[]>;

/** Each round starts one contender later, so that neither drift nor a place in the order favours any. */
export async function interleave<Name extends string>(
  names: Name[],
  rounds: number,
  measure: (name: Name) => Promise<number>,
): Promise<Samples> {
  const samples: Samples = new Map(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    const start = round % names.length;
    for (const name of [...names.slice(start), ...names.slice(0, start)]) {
      samples.get(name)?.push(await measure(name));
    }
  }
  return samples;
}

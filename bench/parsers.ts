// Times each header parser on hostile 1 kB and 16 kB inputs. Run it with `npx tsx bench/parsers.ts`.
import { FRAGMENTS, parsers, stretched } from '../test/http/parsers.js';

type Shape = [prefix: string, unit: string, suffix: string];
type Parser = (value: string) => unknown;

const [SMALL, LARGE] = [1024, 16_384];
/** Linear time grows 16 times and quadratic time 256. Arrays of 16,000 members add a one-off step of about 4. */
const MOST_GROWTH = 128;
/** How many of a parser's slowest shapes are timed with care. */
const FINALISTS = 5;

const prefixes = ['', 'a', 'a="', 'bytes=', 'gzip;', 'text/', 'http://'];
const units = [...FRAGMENTS, 'a,', 'a=1;', '\\"', '"a",', 'br,', '*;q=1,', '0-1,', '/..', ':1'];
const shapes = prefixes.flatMap((prefix) =>
  units.flatMap((unit) => ['', ' x"'].map((suffix): Shape => [prefix, unit, suffix])),
);

/** In microseconds a call, at best. Each round reads as many bytes, so that both sizes pay for their garbage. */
function time(parse: Parser, shape: Shape, length: number, rounds: number): number {
  const header = stretched(...shape, length);
  const calls = LARGE / length;
  let best = Infinity;
  for (let round = 0; round < rounds; round++) {
    const start = performance.now();
    for (let call = 0; call < calls; call++) parse(header);
    best = Math.min(best, performance.now() - start);
  }
  return (best * 1000) / calls;
}

function worstCase(parse: Parser) {
  return shapes
    .map((shape) => ({ shape, rough: time(parse, shape, LARGE, 1) }))
    .sort((a, b) => b.rough - a.rough)
    .slice(0, FINALISTS)
    .map(({ shape }) => ({
      shape,
      small: time(parse, shape, SMALL, 15),
      large: time(parse, shape, LARGE, 15),
    }))
    .reduce((worst, other) => (other.large > worst.large ? other : worst));
}

const rows = Object.entries(parsers).map(([header, parse]) => {
  const { shape, small, large } = worstCase(parse);
  return {
    header,
    'slowest shape': JSON.stringify(shape),
    '1 kB, µs': Number(small.toFixed(1)),
    '16 kB, µs': Number(large.toFixed(1)),
    growth: Math.round(large / small),
  };
});
console.table(rows);

const steep = rows.filter(({ growth }) => growth > MOST_GROWTH).map(({ header }) => header);
if (steep.length > 0) {
  console.error(`Worse than linear: ${steep.join(', ')}`);
  process.exitCode = 1;
}

import type { TraceRequest } from '../trace.js';

const REQUESTS = 50_000;
const OBJECTS = 20_000;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Roughly Zipf, with bodies of 0.5 to 8.5 kB, and the same each time. For when no real trace is given. */
export function syntheticTrace(): TraceRequest[] {
  return Array.from({ length: REQUESTS }, (_, index) => {
    const rank = Math.floor(OBJECTS ** ((index * GOLDEN_RATIO) % 1));
    return { id: `/item/${rank}`, size: 512 + ((rank * 7919) % 8192) };
  });
}

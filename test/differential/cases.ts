import { randomFrom } from '../support/random.js';
import { isLeftOut } from './broken.js';
import { clients } from './clients.js';
import { habits } from './habits.js';
import { handlers } from './handlers.js';
import { failures, type sizes, traits } from './pages.js';
import { type Part, parts, type Side } from './parts.js';
import { type Stack, stacks } from './stacks.js';
import { states } from './states.js';
import { type Moment, moments } from './visit.js';

/** An app, a client and a state of the cache. Each string is a name in the table of that kind. */
export interface Case {
  stack: string;
  state: string;
  outer: string[];
  inner: string[];
  handler: string;
  habits: string[];
  traits: string[];
  size: keyof typeof sizes;
  failure: (typeof failures)[number];
  client: string;
  encoding: string;
  /** When the client leaves, if it is one that does, or else when time passes and timeouts fire. */
  moment: Moment;
  /** Whether the handler waits before its head and within its body. */
  paced: boolean;
  maxEntryBytes?: number;
}

/** The plainest value of each field. A case that is replayed need only name the others. */
export const plainest: Case = {
  stack: 'node',
  state: 'miss',
  outer: [],
  inner: [],
  handler: 'send',
  habits: [],
  traits: [],
  size: 'tiny',
  failure: 'none',
  client: 'quick',
  encoding: 'identity',
  moment: 'after the body',
  paced: false,
  maxEntryBytes: undefined,
};

function fits(part: Part, { kind }: Stack, side: Side): boolean {
  if (part.only && part.only !== side) return false;
  if (kind === 'koa' && side === 'inner' && part.wrapsResponse) return false;
  // docs/mounting.md: Koa middleware that rewrites the body goes inside.
  if (kind === 'koa' && side === 'outer' && part.editsBody && !part.wrapsResponse) return false;
  return Boolean(part.mounts ?? part[kind]);
}

function isSound(spec: Case): boolean {
  const stack = stacks[spec.stack] as Stack;
  const fitOn = (side: Side) => spec[side].every((name) => fits(parts[name] as Part, stack, side));
  const hasHandler = Boolean(handlers[spec.handler]?.[stack.kind]);
  return hasHandler && fitOn('outer') && fitOn('inner') && !isLeftOut(spec);
}

export function caseOf(seed: number): Case {
  const below = randomFrom(Math.imul(seed, 0x9e3779b1));
  const random = () => below(2 ** 32) / 2 ** 32;
  const pick = <T>(list: readonly T[]) => list[Math.floor(random() * list.length)] as T;
  const some = (names: string[], most: number) => [
    ...new Set(Array.from({ length: Math.floor(random() * (most + 1)) }, () => pick(names))),
  ];
  // Drawn once, so that the stacks and states with many unsound cases get their share.
  const [stackName, state] = [pick(Object.keys(stacks)), pick(Object.keys(states))];
  const stack = stacks[stackName] as Stack;

  function partsOn(side: Side): string[] {
    const fitting = Object.keys(parts).filter((name) => fits(parts[name] as Part, stack, side));
    const [probes, others] = [true, false].map((is) =>
      fitting.filter((name) => name.endsWith('probe') === is),
    );
    const names = some(others ?? [], 3);
    // What is hardest on a stand-in shows only beneath compression.
    if (side === 'outer' && !names.includes('compression') && random() < 0.15) names.unshift('compression');
    for (const probe of probes ?? []) {
      if (random() < 0.5) names.splice(Math.floor(random() * (names.length + 1)), 0, probe);
    }
    return names;
  }

  for (;;) {
    const spec: Case = {
      stack: stackName,
      state,
      outer: partsOn('outer'),
      inner: partsOn('inner'),
      handler: pick(Object.keys(handlers)),
      habits: some(Object.keys(habits), 2),
      traits: [
        ...new Set([...some(Object.keys(traits), 2), ...(/304|reval/.test(state) ? some(['ETag'], 2) : [])]),
      ],
      size: random() < 0.12 ? 'large' : pick(['tiny', 'compressible'] as const),
      failure: random() < (state === 'stale on error' ? 0.1 : 0.6) ? 'none' : pick(failures.slice(1)),
      client: pick(
        Object.keys(clients).filter((name) => state !== 'ignoreClientAbort' || /leav|quick/.test(name)),
      ),
      encoding: pick(['identity', 'gzip', 'gzip, br']),
      moment: pick(moments),
      paced: random() < 0.5,
      maxEntryBytes: random() < 0.2 ? 100_000 : undefined,
    };
    if (isSound(spec)) return spec;
  }
}

/** The sound cases that are one step plainer. */
export function simplerThan(spec: Case): Case[] {
  return Object.entries(spec)
    .flatMap(([field, value]) => {
      const plain = plainest[field as keyof Case];
      if (!Array.isArray(value)) return value === plain ? [] : [{ ...spec, [field]: plain }];
      return value.map((_, index) => ({ ...spec, [field]: value.toSpliced(index, 1) }));
    })
    .filter(isSound);
}

/** As JSON, without the fields that have their plainest value. */
export function print(spec: Case): string {
  const isPlain = ([field, value]: [string, unknown]) =>
    String(value) === String(plainest[field as keyof Case]);
  return JSON.stringify(Object.fromEntries(Object.entries(spec).filter((entry) => !isPlain(entry))));
}

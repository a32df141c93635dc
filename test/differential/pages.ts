import type { IncomingMessage } from 'node:http';
import type { Visit } from './visit.js';

/** Chunks stay far from any high-water mark, so that a longer head cannot change what `write` returns. */
export const sizes = {
  tiny: { chunks: 2, bytes: 40 },
  compressible: { chunks: 4, bytes: 700 },
  large: { chunks: 7, bytes: 70_000 },
};

export const failures = ['none', 'throws', '503', 'breaks before the body', 'breaks mid-body'] as const;

/** The subject's version of the page, unless the page is to be unchanged. */
export const NEW_VERSION = 2;

interface Trait {
  headers?(visit: Visit): Record<string, string>;
  status?: number;
  /** It may keep a response out of the cache, so only the new version has it. */
  spoils?: true;
}

export const traits: Record<string, Trait> = {
  ETag: { headers: ({ version }) => ({ etag: `"v${version}"` }) },
  'Last-Modified': { headers: ({ version }) => ({ 'last-modified': new Date(version * 1e9).toUTCString() }) },
  'Content-Length': { headers: (visit) => ({ 'content-length': String(textOf(visit).length) }) },
  Vary: { headers: () => ({ vary: 'X-Theme' }) },
  public: { headers: () => ({ 'cache-control': 'public, max-age=60' }) },
  image: { headers: () => ({ 'content-type': 'image/png' }) },
  'ignored cookie': { headers: () => ({ 'set-cookie': 'ignored=1' }) },
  cookie: { headers: () => ({ 'set-cookie': 'user=1' }), spoils: true },
  'no-store': { headers: () => ({ 'cache-control': 'no-store' }), spoils: true },
  'not found': { status: 404, spoils: true },
  'session write': { spoils: true },
};

export function chunksOf({ version, spec }: Visit): string[] {
  const { chunks, bytes } = sizes[spec.size];
  return Array.from({ length: chunks }, (_, index) =>
    `<p>version ${version}, chunk ${index}${index === chunks - 1 ? '</body>' : '</p>'}`.padEnd(
      bytes,
      ' kettle',
    ),
  );
}

export const textOf = (visit: Visit) => chunksOf(visit).join('');

export interface Head {
  status: number;
  headers: Record<string, string>;
}

/** What every handler does first. `place` is what it knows of the URL, which thus becomes part of the response. */
export function headFor(visit: Visit, req: IncomingMessage, place: string, session?: object): Head {
  const conditions = Object.entries(req.headers).filter(([name]) => name.startsWith('if-'));
  visit.conditions = Object.fromEntries(conditions) as Record<string, string>;
  const names = visit.spec.traits.filter((name) => visit.version === NEW_VERSION || !traits[name]?.spoils);
  const head: Head = {
    status: 200,
    headers: { 'content-type': 'text/html', 'x-version': String(visit.version), 'x-place': place },
  };
  for (const name of names) {
    Object.assign(head.headers, traits[name]?.headers?.(visit));
    head.status = traits[name]?.status ?? head.status;
  }
  if (session && names.includes('session write')) Object.assign(session, { seen: true });
  if (visit.failure === 'throws') throw new Error('the handler failed');
  if (visit.failure === '503') return { ...head, status: 503 };
  const { etag } = head.headers;
  visit.isNotModified = Boolean(etag) && req.headers['if-none-match'] === etag;
  return etag && visit.isNotModified ? { status: 304, headers: { etag } } : head;
}

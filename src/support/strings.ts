/** V8 keeps shorter strings flat; a longer one may be a view into a far larger string. */
const SHORTEST_VIEW = 13;

/** A copy that keeps nothing else alive. `join` always writes a new, flat string. */
export function ownString(text: string): string {
  return text.length < SHORTEST_VIEW ? text : [text[0], text.slice(1)].join('');
}

// One request hashes the same key for several tables in a row.
let lastText = '';
let lastHash = 0;

/** As `fnv`, for a key. */
export function hashString(text: string): number {
  if (text !== lastText) {
    lastText = text;
    lastHash = fnv(text);
  }
  return lastHash;
}

/** FNV-1a, cut to a small integer. Only for places where a collision does no harm. */
export function fnv(text: string): number {
  if (text === '') return 0;
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash ^ (hash >>> 15)) & 0x3fffffff;
}

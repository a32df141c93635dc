/** Names to look for. A trailing `*` makes one a prefix, so `*` alone is all. */
export type NamePatterns = readonly string[];

export function matchesName(patterns: NamePatterns, name: string): boolean {
  return patterns.some((pattern) =>
    pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern,
  );
}

/** Of `name=value`, as in a cookie or a query. */
export function nameOf(pair: string): string {
  const equals = pair.indexOf('=');
  return equals < 0 ? pair : pair.slice(0, equals);
}

export function cookieName(cookie: string): string {
  return nameOf(cookie).trim();
}

/** Without the escapes and the `__Secure-` or `__Host-` that libraries give a cookie's name. */
export function bareCookieName(name: string): string {
  return unescaped(name)
    .trim()
    .replace(/^__(host|secure)-/i, '');
}

/** Never throws, as `decodeURIComponent` does at great cost for a bad escape. That stays as it is. */
export function unescaped(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    run.length === 3 && run < '%8'
      ? String.fromCharCode(Number.parseInt(run.slice(1), 16))
      : Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
}

/** As a query's parser reads a name or a value. */
export function formDecoded(text: string): string {
  return unescaped(text.replaceAll('+', ' '));
}

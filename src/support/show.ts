const SHOWN_LENGTH = 120;
const SHOWN_DEPTH = 3;

/** Each pattern's first group stays, and the rest of its match is a secret. */
const SECRETS: readonly RegExp[] = [
  // A URL's password, which people also write unescaped or without the scheme, and a token in place of its user.
  /(:\/\/[^\s:/]{0,256}:).{1,512}(?=@)/g,
  /(:)(?!\/\/)\S{1,512}(?=@)/g,
  /(:\/\/)[^\s:/]{1,512}(?=@)/g,
  // The value of a cookie or of a query parameter.
  /([\w\]]=)[^\s&;=][^\s&;]*/g,
  /\b((?:Bearer|Basic) )\S+/gi,
  // A header line, or a field of JSON.
  /((?:password|secret|token|authorization|cookie|api[-_]?key)["']?: ?)(?:"[^"]*"|(?:Bearer |Basic )?\S+)/gi,
  // A JSON Web Token.
  /\b(eyJ)[\w.-]{16,}/g,
];

/** The text with `***` for whatever has the form of a secret. */
export function withoutSecrets(text: string): string {
  return SECRETS.reduce((masked, secret) => masked.replace(secret, '$1***'), text);
}

/** A value as an error message should quote it. No object is opened, since a client or a config holds passwords. */
export function show(value: unknown): string {
  const text = written(value, SHOWN_DEPTH);
  return text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text;
}

/** Says what sort of value it is, for a place where any string may be a secret. */
export function kindOf(value: unknown): string {
  if (typeof value === 'string') return value === '' ? 'an empty string' : 'a string';
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'a list';
  if (isThenable(value)) return 'a promise';
  const className: unknown = Object.getPrototypeOf(value)?.constructor?.name;
  return className && className !== 'Object' ? `an instance of ${className}` : 'an object';
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

function written(value: unknown, depth: number): string {
  if (typeof value === 'string') return JSON.stringify(withoutSecrets(value));
  if (value instanceof URL) return `the URL ${written(value.href, depth)}`;
  if (value instanceof RegExp) return String(value);
  if (value instanceof Date) return `the date ${JSON.stringify(value)}`;
  if (!Array.isArray(value) || depth === 0) return kindOf(value);
  return `[${Array.from(value.slice(0, SHOWN_LENGTH), (item) => written(item, depth - 1))}]`;
}

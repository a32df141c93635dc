import type { Answer } from '../support/index.js';

/** A browser or an API client. It keeps the cookies and ETags that it is given. */
export class Visitor {
  readonly cookies = new Map<string, string>();
  readonly etags = new Map<string, string>();

  constructor(
    readonly name: string,
    readonly ownHeaders: Record<string, string> = {},
  ) {}

  get headers(): Record<string, string> {
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    return { 'x-visitor': this.name, ...this.ownHeaders, ...(cookie && { cookie }) };
  }

  /** Returns the values of the cookies that the answer set. */
  receive(path: string, { headers }: Answer): string[] {
    if (headers.etag) this.etags.set(path, headers.etag);
    return (headers['set-cookie'] ?? []).map((line) => {
      const [, name = '', value = ''] = /^([^=]+)=([^;]*)/.exec(line) ?? [];
      this.cookies.set(name, value);
      return value;
    });
  }
}

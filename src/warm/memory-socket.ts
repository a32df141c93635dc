import type { AddressInfo } from 'node:net';
import { Duplex } from 'node:stream';

/** The server's end of a connection that exists only in memory. It gives one request, and discards the response. */
export class MemorySocket extends Duplex {
  readonly remoteAddress: string;
  readonly remoteFamily: string;
  readonly remotePort = 49_152;
  readonly localAddress = '127.0.0.1';
  readonly localFamily = 'IPv4';
  readonly localPort: number;
  readonly encrypted: true | undefined;
  readonly bytesRead: number;
  bytesWritten = 0;
  readonly #maxBytes: number;

  /** It hangs up after `maxBytes` of response. */
  constructor(origin: URL, remoteAddress: string, request: string, maxBytes: number) {
    super();
    this.remoteAddress = remoteAddress;
    this.remoteFamily = remoteAddress.includes(':') ? 'IPv6' : 'IPv4';
    this.encrypted = origin.protocol === 'https:' || undefined;
    this.localPort = Number(origin.port || (this.encrypted ? 443 : 80));
    this.bytesRead = request.length;
    this.#maxBytes = maxBytes;
    this.push(request, 'latin1');
  }

  override _read(): void {}

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    for (const { chunk } of chunks) this.bytesWritten += chunk.length;
    if (this.bytesWritten > this.#maxBytes) this.destroy();
    // A turn of the event loop for each write, so that an endless body does not hold up visitors.
    setImmediate(done);
  }

  /** As a client closes once the server has. */
  override _final(done: () => void): void {
    done();
    this.destroy();
  }

  address(): AddressInfo {
    return { address: this.localAddress, family: this.localFamily, port: this.localPort };
  }

  // What middleware calls on a socket. The warmer has a time limit of its own.
  setTimeout(): this {
    return this;
  }

  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  destroySoon(): void {
    this.end();
  }

  resetAndDestroy(): this {
    return this.destroy();
  }

  getProtocol(): null {
    return null;
  }

  getPeerCertificate(): object {
    return {};
  }
}

/** A small `Buffer` is usually a view of an 8 kB pool, all of which it would keep alive. */
export function unpooled(chunks: readonly Uint8Array[], length: number): Buffer {
  const buffer = Buffer.allocUnsafeSlow(length);
  let offset = 0;
  for (const chunk of chunks) {
    buffer.set(chunk, offset);
    offset += chunk.length;
  }
  return buffer;
}

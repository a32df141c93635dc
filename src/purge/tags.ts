export const MAX_TAGS = 128;
export const MAX_TAG_BYTES = 256;

export function withinTagLimits(tags: readonly string[]): boolean {
  return tags.length <= MAX_TAGS && tags.every((tag) => Buffer.byteLength(tag) <= MAX_TAG_BYTES);
}

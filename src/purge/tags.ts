import { groupHost, groupsIn } from '../http/cache-groups.js';
import { digest } from '../http/digest.js';
import type { HeaderMap, HeaderValue } from '../http/headers.js';
import { accepting, type Check } from '../support/checks.js';
import { invalidOption } from '../support/errors.js';

export const MAX_TAGS = 1024;
export const MAX_TAG_BYTES = 256;

const isTag = (value: unknown): value is string => typeof value === 'string' && value.trim() !== '';

export const tagAsTyped: Check<string> = accepting('a string that is not empty or blank', isTag);

/** A single string counts as a list of one tag. A comma is part of the tag, and no separator. */
export const tagsAsTyped: Check<string[]> = (value, name) => {
  const tags: unknown[] = Array.isArray(value) ? [...value] : [value];
  if (!tags.every(isTag)) throw invalidOption(name, value, 'a list of strings that are not empty or blank');
  return tags;
};

export const tagList: Check<string[]> = (value, name) => tagsAsTyped(value, name).map((tag) => tag.trim());

export function withinTagLimits(tags: readonly string[]): boolean {
  return tags.length <= MAX_TAGS && tags.every((tag) => Buffer.byteLength(tag) <= MAX_TAG_BYTES);
}

/** A collected tag is never dropped, so one that is too long goes by its digest, in purges too. */
export function fittedTag(tag: string): string {
  return Buffer.byteLength(tag) > MAX_TAG_BYTES ? digest(tag) : tag;
}

/** Fastly's header has spaces between its keys, and allows longer ones. A proxy may join two lines with ', '. */
export function surrogateTags(header: HeaderValue | undefined): string[] {
  return [header ?? []]
    .flat()
    .flatMap((line) => line.split(/,?\s+/).filter(Boolean))
    .map(fittedTag);
}

/** A tag for each group that the header lists. These tags hold commas, so no `Cache-Tag` header can name one. */
export function groupTags(header: HeaderValue | undefined, request: HeaderMap): string[] {
  const groups = groupsIn(header);
  const host = groups.length > 0 && groupHost(request);
  return groups.map((group) => {
    const tag = `stillwarm-group,${host},${group}`;
    return Buffer.byteLength(tag) <= MAX_TAG_BYTES ? tag : `stillwarm-group,${digest(tag)}`;
  });
}

import { readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { text } from '../../support/checks.js';
import { invalidOption } from '../../support/errors.js';

/** Linux's own limit. */
const MAX_LINKS = 40;

export function absolutePath(path: string | URL): string {
  if (!(path instanceof URL) && !/^file:\//i.test(text(path, 'path'))) return resolve(path);
  try {
    return resolve(fileURLToPath(path));
  } catch {
    throw invalidOption('path', `${path}`, 'a path, or a file: URL of this machine');
  }
}

/**
 * Where the file is, or will be once it is made. A rename would replace a link, and two names for one file must share
 * a lock. A path that cannot be followed is returned as it is, and opening it tells why.
 */
export function followLinks(path: string, linksLeft: number = MAX_LINKS): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || dirname(path) === path) return path;
  }
  const directory = followLinks(dirname(path), linksLeft);
  const place = join(directory, basename(path));
  const target = linksLeft > 0 ? targetOf(place) : undefined;
  if (target === undefined) return place;
  // Not `join`, which would take `..` off a name that may itself be a link.
  return followLinks(isAbsolute(target) ? target : directory + sep + target, linksLeft - 1);
}

function targetOf(link: string): string | undefined {
  try {
    return readlinkSync(link);
  } catch {
    return undefined;
  }
}

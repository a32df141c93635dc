import type { Persistence } from '../store/persistence.js';
import { BareDigits } from '../support/bare-digits.js';
import { type Checks, checkOptions } from '../support/checks.js';
import { type Duration, duration } from '../support/units.js';
import { FileKeeper } from './file/keeper.js';
import { absolutePath, followLinks } from './file/path.js';

export interface FileSnapshotOptions {
  /**
   * How long after the first unsaved change the file is written. By default 30 seconds, or as much longer as keeps
   * the saves under 0.5 MB a second.
   */
  saveDelay?: Duration | undefined;
}

const CHECKS = { saveDelay: duration } satisfies Checks<FileSnapshotOptions>;

/** Keeps a cache or a `Store` in a file between runs. Pass it as `persist`. */
export function fileSnapshot(path: string | URL, options?: FileSnapshotOptions): Persistence {
  const absolute = absolutePath(path);
  const { saveDelay } = checkOptions(options, CHECKS, 'fileSnapshot');
  new BareDigits().check(options);
  return { open: (source) => new FileKeeper(followLinks(absolute), saveDelay, source) };
}

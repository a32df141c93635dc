import { splitOrigin } from './address.js';
import { pathOf } from './query.js';

/**
 * The URL that earlier middleware has routed a request to, if that is not the one that it came with. `current` is what
 * is left of it under `mount`. Stripping a mount path is no rewrite.
 */
export function rewrittenUrl(received: string, mount: string, current: string): string | undefined {
  if (current === received && mount === '') return undefined;
  const [before, rest] = [splitOrigin(received).rest, splitOrigin(current).rest];
  // A router gives `/` for what is left of its own path.
  const isBareMount = mount !== '' && pathOf(rest) === '/' && before === mount + rest.slice(1);
  return isBareMount || before === mount + rest ? undefined : mount + rest;
}

/** For a framework that tells of the innermost mount alone, or of none: what comes before is taken for other mounts. */
export function mountsBefore(received: string, innermost: string, current: string): string {
  const [path, rest] = [pathOf(splitOrigin(received).rest), pathOf(splitOrigin(current).rest)];
  if (path.endsWith(innermost + rest)) return path.slice(0, path.length - rest.length);
  return rest === '/' && path.endsWith(innermost) ? path : innermost;
}

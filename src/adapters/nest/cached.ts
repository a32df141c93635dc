import { SetMetadata } from '@nestjs/common';
import type { Request } from 'express';
import { laidOver } from '../../options/laid-over.js';
import type { RouteInput } from '../../options/route-input.js';
import { isRecord } from '../../support/checks.js';
import { invalidOption } from '../../support/errors.js';

export type Options = RouteInput<Request>;

const OPTIONS = 'stillwarm:cached';

/** Caches a handler, or all of a controller's. A handler's options come before its controller's. Needs `StillwarmModule`. */
export function Cached<Req = Request>(options: RouteInput<Req> = {}): ClassDecorator & MethodDecorator {
  if (!isRecord(options)) throw invalidOption('options', options, 'route options, as in `@Cached({ ttl })`');
  return SetMetadata(OPTIONS, options);
}

export function ownOptionsOf(handler: object): Options | undefined {
  return Reflect.getMetadata(OPTIONS, handler);
}

/** The handler's over its controller's, and those over its base classes'. Undefined if none is `@Cached`. */
export function optionsOf(controller: object, handler: object): Options | undefined {
  let options = ownOptionsOf(handler);
  for (let owner = controller; owner; owner = Object.getPrototypeOf(owner)) {
    const shared: Options | undefined = Reflect.getOwnMetadata(OPTIONS, owner);
    if (shared) options = laidOver(shared, options ?? {});
  }
  return options;
}

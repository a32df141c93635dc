// Net 1: whatever a request carries, auth middleware that has found a user says so in one of three places.

interface Holder {
  readonly user?: unknown;
  readonly locals?: Holder;
  readonly state?: Holder;
}

/** Where the user is, such as `req.user`. Undefined if nobody is signed in. `context` is Koa's `ctx`, or the request. */
export function placeOfUser(request: object, response: object, context: unknown): string | undefined {
  if (isSet((request as Holder).user)) return 'req.user';
  if (isSet((response as Holder).locals?.user)) return 'res.locals.user';
  return isSet((context as Holder).state?.user) ? 'ctx.state.user' : undefined;
}

/** A user's id may be 0. */
function isSet(user: unknown): boolean {
  return Boolean(user) || user === 0;
}

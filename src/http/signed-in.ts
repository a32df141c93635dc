// Net 1: whatever a request carries, auth middleware that has found a user says so in one of a few places.

interface Holder {
  readonly user?: unknown;
  readonly userId?: unknown;
  readonly auth?: Holder;
  readonly locals?: Holder;
  readonly state?: Holder;
}

/** Where the user is, such as `req.user`. Undefined if nobody is signed in. `context` is Koa's `ctx`, or the request. */
export function placeOfUser(request: object, response: object, context: unknown): string | undefined {
  if (isSet((request as Holder).user)) return 'req.user';
  if (isSet((response as Holder).locals?.user)) return 'res.locals.user';
  if (isSet((context as Holder).state?.user)) return 'ctx.state.user';
  // express-jwt's. Clerk sets it for guests too, as a function or with a null `userId`.
  const { auth } = request as Holder;
  if (auth && typeof auth === 'object' && auth.userId !== null) return 'req.auth';
  return 'session' in request ? placeInSession(request) : undefined;
}

/** Only a session that is loaded already, as express-session's is. A getter may renew its cookie when it is read. */
function placeInSession(request: object): string | undefined {
  const session: Holder | undefined = Object.getOwnPropertyDescriptor(request, 'session')?.value;
  if (isSet(session?.user)) return 'req.session.user';
  return isSet(session?.userId) ? 'req.session.userId' : undefined;
}

/** A user's id may be 0. */
function isSet(user: unknown): boolean {
  return Boolean(user) || user === 0;
}

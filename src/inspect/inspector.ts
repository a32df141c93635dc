import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Cache } from '../api.js';
import { internalsOf } from '../cache.js';
import { leaveLayers } from '../engine/visit.js';
import { type Checks, callback, checkOptions } from '../support/checks.js';
import { invalidOption, StillwarmError } from '../support/errors.js';
import { survive } from '../support/report.js';
import { type Answer, failure } from './answer.js';
import { Routes } from './routes.js';

/** The part of Koa's `ctx` that the inspector uses. */
interface KoaContext {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  status: number;
  body: unknown;
}

/** `Context` is the framework's own `req` or `ctx`. */
export interface InspectorOptions<Context> {
  /** Asked for every request. Only `true`, or a promise of it, lets one in. */
  authorize: (context: Context) => boolean | undefined | PromiseLike<boolean | undefined>;
}

/** Express middleware, Koa middleware or a `node:http` listener. It answers every request that it gets. */
export type Inspector<Context> = (context: Context, resOrNext?: unknown) => Promise<void>;

const CHECKS = { authorize: callback<(context: unknown) => unknown>() } satisfies Checks<
  InspectorOptions<unknown>
>;

/** A page that shows what the cache holds and what it turns away, and can purge it. */
export function inspector<Context extends IncomingMessage | KoaContext = IncomingMessage>(
  cache: Cache,
  options: InspectorOptions<Context>,
): Inspector<Context> {
  const internals = internalsOf(cache);
  const { report } = internals.settings;
  const { authorize } = checkOptions(options, CHECKS, 'inspector');
  if (!authorize)
    throw invalidOption(
      'authorize',
      authorize,
      'a function that returns true for those who may use the inspector',
    );
  const routes = new Routes(internals);

  const isAdmitted = async (context: Context): Promise<boolean> => {
    try {
      return (await authorize(context)) === true;
    } catch (error) {
      report(new StillwarmError('ERR_STILLWARM_CALLBACK', 'The `authorize` callback failed', error));
      return false;
    }
  };

  const answerFor = async (
    context: Context,
    { method = 'GET', url = '/', headers }: IncomingMessage,
  ): Promise<Answer> => {
    if (!(await isAdmitted(context))) return failure(403, 'Not allowed');
    return routes.answer(method, url, headers).catch((error: unknown) => {
      survive(error, report);
      return failure(500, 'The inspector failed; `onError` has the cause');
    });
  };

  return async function stillwarmInspector(context: Context, resOrNext?: unknown): Promise<void> {
    const ctx = 'req' in context ? (context as KoaContext) : undefined;
    const { req, res } = ctx ?? { req: context as IncomingMessage, res: resOrNext as ServerResponse };
    leaveLayers(req);
    const { status, headers, body } = await answerFor(context, req);
    if (res.headersSent) return;
    // The app's CORS rules are for its API. No other site may read this.
    res.removeHeader('access-control-allow-origin');
    for (const [name, value] of Object.entries(headers)) res.setHeader(name, value);
    if (ctx) {
      ctx.status = status;
      ctx.body = body;
    } else {
      res.statusCode = status;
      res.end(body);
    }
  };
}

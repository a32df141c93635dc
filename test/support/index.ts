export { adapters, expressVersions, koaVersions } from './adapters.js';
export type { Handler, Reply, RouteOptions } from './app.js';
export { cached, guard, httpError, middleware, setsHeaders } from './app.js';
export { gate, nextTurn } from './control.js';
export { cacheControl, httpDate, streamOf, throws } from './replies.js';
export type { Answer, InFlight } from './server.js';
export { answersOf, listen } from './server.js';
export type { CacheOptions, Site, SiteOptions } from './site.js';
export { contract, keptAlive, silenceWarnings, startSite, warnings } from './site.js';

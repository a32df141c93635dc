export { Cached } from './nest/cached.js';
export { STILLWARM_CACHE, StillwarmModule } from './nest/module.js';

export { type Inspector, type InspectorOptions, inspector } from './inspector.js';
export { type MetricsOptions, metricsText } from './metrics.js';
export { routeReport } from './route-report.js';
export type { Finding, RouteRow } from './views.js';

import * as Sentry from '@sentry/node';
import type { Monitor } from './child.js';

const seen = { names: [] as string[], errors: [] as string[] };

function note([{ type }, item]): void {
  if (type === 'event') seen.errors.push(item.exception.values.at(-1).value);
  if (type === 'span')
    seen.names.push(...item.items.filter((span) => span.is_segment).map(({ name }) => name));
}

Sentry.init({
  // Never dialled: the transport keeps everything in memory.
  dsn: 'http://key@127.0.0.1/1',
  transport: () => ({
    async send([, items]) {
      items.forEach(note);
      return {};
    },
    flush: async () => true,
  }),
  spotlight: false,
  tracesSampleRate: 1,
});

export const monitor: Monitor = {
  async take() {
    await Sentry.flush();
    return { names: seen.names.splice(0), errors: seen.errors.splice(0) };
  },
};

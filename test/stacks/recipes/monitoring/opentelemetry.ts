import { SpanKind } from '@opentelemetry/api';
import { registerInstrumentations } from '@opentelemetry/instrumentation';
import { ExpressInstrumentation } from '@opentelemetry/instrumentation-express';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import type { Monitor } from './child.js';

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();
registerInstrumentations({ instrumentations: [new HttpInstrumentation(), new ExpressInstrumentation()] });

export const monitor: Monitor = {
  async take() {
    await provider.forceFlush();
    const spans = exporter.getFinishedSpans();
    exporter.reset();
    return {
      names: spans.filter(({ kind }) => kind === SpanKind.SERVER).map(({ name }) => name),
      errors: spans.flatMap(({ events }) => events.map(({ attributes }) => attributes['exception.message'])),
    };
  },
};

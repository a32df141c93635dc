import { type INestApplication, Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { onTestFinished, vi } from 'vitest';
import { STILLWARM_CACHE, StillwarmModule } from '../../../src/adapters/nest.js';
import { manualClock } from '../../support/control.js';
import { listen } from '../../support/index.js';

export function moduleOf(metadata: ModuleMetadata) {
  @Module(metadata)
  class App {}
  return App;
}

export const QUIET = { logger: false, abortOnError: false } as const;

/** Serves the module with a cache until the test ends. `errors` is what Nest and the cache have logged. */
export async function serve(
  metadata: ModuleMetadata,
  setUp = (_app: INestApplication): unknown => undefined,
) {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const clock = manualClock();
  const errors: unknown[] = [];
  const note = (error: unknown) => errors.push(error);
  const { imports = [StillwarmModule.forRoot({ now: clock.now, onError: note })] } = metadata;
  const logger = { log() {}, warn() {}, error: note };
  const app = await NestFactory.create(moduleOf({ ...metadata, imports }), { ...QUIET, logger });
  setUp(app);
  await app.init();
  const server = await listen(app.getHttpAdapter().getInstance());
  onTestFinished(async () => {
    warnings.mockRestore();
    await server.stop();
    await app.close();
  });
  return { ...server, app, clock, errors, cache: app.get(STILLWARM_CACHE) };
}

import { StillwarmError } from './errors.js';

export type Report = (error: StillwarmError) => void;

/** Never throws. Without a working `onError`, each kind of failure is one warning. */
export function createReporter(onError: Report | undefined): Report {
  let warned: Set<string> | undefined;

  function warnOnce(error: StillwarmError): void {
    warned ??= new Set();
    if (warned.has(error.code)) return;
    warned.add(error.code);
    warn(error.message, error.code);
  }

  if (!onError) return warnOnce;
  return function report(error: StillwarmError): void {
    try {
      Promise.resolve(onError(error)).catch(() => warnOnce(error));
    } catch {
      warnOnce(error);
    }
  };
}

export function warn(message: string, code: string): void {
  if (typeof globalThis.process?.emitWarning === 'function')
    process.emitWarning(message, { type: 'StillwarmWarning', code });
  else console.warn(`[${code}] ${message}`);
}

/** Reports an error that must not fail the request, and says whose it was. */
export function survive(error: unknown, report: Report): 'callback-error' | 'fault' {
  if (error instanceof StillwarmError && error.code === 'ERR_STILLWARM_CALLBACK') {
    report(error);
    return 'callback-error';
  }
  report(new StillwarmError('ERR_STILLWARM_FAULT', 'The cache was left out of a request', error));
  return 'fault';
}

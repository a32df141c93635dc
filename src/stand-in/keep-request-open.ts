import type { IncomingMessage } from 'node:http';

/**
 * Node drains and closes a request when its response is over, which a handler would take for a hang-up. This puts
 * that off until the returned function is called, with whether the handler got to its end.
 */
export function holdRequest(req: IncomingMessage, isClientTurn: () => boolean): (isWhole: boolean) => void {
  const { resume, destroy, socket } = req;
  const emit = req.emit.bind(req) as (...args: unknown[]) => boolean;
  const isHttp2 = req.httpVersionMajor === 2;
  let putOff: (() => unknown)[] | undefined = [];

  req.resume = () => (putOff && isClientTurn() ? req : resume.call(req));
  if (isHttp2) {
    req.emit = (event: string | symbol, ...args: unknown[]): boolean => {
      if (!putOff || (event !== 'aborted' && event !== 'close')) return emit(event, ...args);
      putOff.push(() => emit(event, ...args));
      return false;
    };
  } else {
    req.destroy = (error?: NodeJS.ErrnoException) => {
      if (!putOff || !socket.destroyed || error?.code !== 'ECONNRESET') return destroy.call(req, error);
      putOff.push(() => destroy.call(req, error));
      return req;
    };
  }

  return (isWhole) => {
    const late = putOff;
    putOff = undefined;
    if (!late) return;
    for (const act of late) act();
    if (isWhole || isHttp2) req.resume();
    else req.destroy();
  };
}

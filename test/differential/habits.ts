import type { IncomingMessage, ServerResponse } from 'node:http';

/** Something that a layer does besides answering. */
export interface Habit {
  /** `onHangUp` is how the layer would learn that its client has gone. Returns the function that undoes the habit. */
  begin(req: IncomingMessage, res: ServerResponse, onHangUp: () => void): () => void;
  /** The handler undoes it just before its head, and not as it returns. No middleware has such a habit. */
  endsAtHead?: true;
}

// The socket of serverless-http is no emitter, and `req.signal` came with Node 24.
export const habits: Record<string, Habit> = {
  'listens on req.socket': {
    begin(req, _res, onHangUp) {
      req.socket.on?.('close', onHangUp);
      return () => req.socket.off?.('close', onHangUp);
    },
  },
  'listens on a socket that it keeps': {
    begin({ socket }, _res, onHangUp) {
      socket.once?.('close', onHangUp).prependListener?.('error', onHangUp);
      return () => socket.removeListener?.('close', onHangUp).removeListener('error', onHangUp);
    },
  },
  'listens to req.signal': {
    begin(req, _res, onHangUp) {
      const { signal } = req as { signal?: AbortSignal };
      if (signal?.aborted) onHangUp();
      signal?.addEventListener('abort', onHangUp);
      return () => signal?.removeEventListener('abort', onHangUp);
    },
  },
  'corks while it waits': {
    begin(_req, res) {
      res.cork();
      return () => res.uncork();
    },
    endsAtHead: true,
  },
};

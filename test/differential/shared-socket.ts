import { AsyncResource } from 'node:async_hooks';
import { createHmac } from 'node:crypto';
import expressSession, { type SessionData, Store } from 'express-session';

/** Made before any request, as a database's connection is. */
const socket = new AsyncResource('shared socket');

/** Long enough for a stand-in to be written to and closed meanwhile. */
const ROUND_TRIP_TURNS = 6;

/** Calls back as a client with one connection and a queue of callbacks does: outside its caller's async context. */
export function afterRoundTrip(callback: () => void, turns = ROUND_TRIP_TURNS): void {
  socket.runInAsyncScope(() =>
    setImmediate(() => (turns > 1 ? afterRoundTrip(callback, turns - 1) : callback())),
  );
}

export const roundTrip = () => new Promise<void>((resolve) => afterRoundTrip(resolve));

class RemoteStore extends Store {
  get(_id: string, callback: (error: null, session: SessionData) => void): void {
    afterRoundTrip(() => callback(null, { cookie: { originalMaxAge: null } }));
  }

  set = (_id: string, _session: SessionData, callback = () => {}) => afterRoundTrip(callback);
  override touch = this.set;
  destroy = (_id: string, callback = () => {}) => afterRoundTrip(callback);
}

const SECRET = 'test';
const signature = createHmac('sha256', SECRET).update('id').digest('base64').replace(/=+$/, '');

/** With a session that exists, express-session holds back the end of every response until its store has answered. */
export const SESSION_COOKIE = `ignored=${encodeURIComponent(`s:id.${signature}`)}`;

export const remoteSession = () =>
  expressSession({
    name: 'ignored',
    secret: SECRET,
    resave: false,
    saveUninitialized: false,
    store: new RemoteStore(),
  });

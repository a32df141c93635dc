import { expect, test } from 'vitest';
import { isSessionCookie } from '../../src/http/session-cookies.js';

test.each([
  'connect.sid',
  'koa.sess.sig',
  'sessionId',
  'sAccessToken',
  '__Host-psifi.x-csrf-token',
  '__Secure-authjs.session-token.1',
  '__Secure-better-auth.session_token',
  'sb-abcdefgh-auth-token.0',
  '__session__0',
])('%s is known as a session or CSRF cookie', (name) => {
  expect(isSessionCookie(name)).toBe(true);
});

test.each([
  '_ga',
  '_hjSession_1',
  '_hjSessionUser_1',
  'ai_session',
  '_pk_ses.1',
  'intercom-session-a1',
  '_uetsid',
])('the analytics cookie %s is not', (name) => {
  expect(isSessionCookie(name)).toBe(false);
});

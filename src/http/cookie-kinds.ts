import { isSessionCookie } from './session-cookies.js';

/** Whole names, because advice proposes to ignore these: `_gate` and `amp_session` may be an app's own. */
const IDLE_COOKIE = new RegExp(
  `^(${[
    '_ga(_[A-Z\\d]+)?|_gid|_gat(_(UA-|gtag_).+)?|_gcl_[a-z]{2}|__utm[a-z]', // Google
    '_fb[pc]|_uet[sv]id|_cl[cs]k|_hj[A-Z]\\w+|_pk_(id|ses|ref)\\..+',
    'ajs_(anonymous|user|group)_id|amp_[\\da-f]{6}|mp_\\w+_mixpanel|ai_(user|session)',
    '__cf_bm|__cflb|_cfuvid|AWSALB(TG)?(CORS)?', // Load balancers
  ].join('|')})$`,
);

const SIGN_IN_WORD = /sess|sid|auth|jwt|login|(?<![cx]srf.?)token/i;

/** A cookie of analytics or a load balancer, which signs nobody in. Any other cookie might. */
export function isIdleCookie(name: string): boolean {
  return IDLE_COOKIE.test(name);
}

/** Its name suggests that it says who the visitor is. */
export function isIdentityCookie(name: string): boolean {
  return !isIdleCookie(name) && (SIGN_IN_WORD.test(name) || isSessionCookie(name));
}

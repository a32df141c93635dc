// Nets 3 and 4: a header whose name looks like a credential's is treated as one, though no list has it.

/** `auth` also finds `authorization`, but neither `author` nor `authority`. */
const SECRET = /secret|session|auth(?!or(?!i[sz]))|jwt|passw|bearer|credential|[cx]srf/;

/** How a gateway tells the app whom it has signed in. */
const USER = /user-?(id|info|name|email|login)|remote-(user|email)|x-consumer-|client-cert/;

/** A place in a list, a count of tokens, what tells a client how to sign in, and a proxy's, which are never stored. */
const HARMLESS_IN_RESPONSE =
  /(next|prev|previous|page|paging|pagination|continuation|cursor|scroll|sync|resume)-?token|tokens|^(www|proxy)-auth|^access-control-/;

/** Net 3. Such a header is part of the key, so that one user's token finds that user's entries alone. */
export function looksLikeRequestToken(name: string): boolean {
  return /token|api-?key/.test(name) || name.endsWith('key') || SECRET.test(name) || USER.test(name);
}

/** Net 4. Like `Set-Cookie`, such a header is for one client. Most names that end in `key` are a CDN's labels here. */
export function looksLikeResponseToken(name: string): boolean {
  return (/token|api-?key/.test(name) || SECRET.test(name)) && !HARMLESS_IN_RESPONSE.test(name);
}

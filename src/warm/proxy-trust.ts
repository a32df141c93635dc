import { invalidOption } from '../support/errors.js';
import { STRANGER } from './client.js';
import type { WarmSettings } from './options.js';

interface ExpressApp {
  readonly request?: object;
  enabled?(setting: string): boolean;
}

/**
 * Throws if an Express app would believe a proxy's headers, but not the warmer's. The key would be the visitors', and
 * the page would be one for plain HTTP, or for a client with the proxy's address.
 */
export function checkProxyTrust(app: object, { proxyAddress, headers }: WarmSettings): void {
  const express = app as ExpressApp;
  const playsProxy = proxyAddress || Object.keys(headers).some((name) => name.startsWith('x-forwarded-'));
  if (!playsProxy || !express.request || !express.enabled?.('trust proxy')) return;
  const socket = { value: { remoteAddress: proxyAddress ?? STRANGER } };
  const request: { ips?: string[] } = Object.create(express.request, {
    headers: { value: { 'x-forwarded-for': STRANGER } },
    socket,
    connection: socket,
  });
  // Express lists a forwarded address only if it trusts the sender.
  if (request.ips?.length === 0)
    throw invalidOption(
      'proxyAddress',
      proxyAddress,
      "an IP address that the app's `trust proxy` covers. Otherwise the app disregards the warmer's `X-Forwarded-*` headers",
    );
}

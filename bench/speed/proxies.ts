// The caching proxies that one might put in front of an app instead.
import { existsSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { canTimeOthers } from './cpu.js';
import { HOST } from './workloads.js';

interface Place {
  readonly port: number;
  readonly directory: string;
  /** The app's `host:port`. */
  readonly origin: string;
}

function nginxArguments({ port, directory, origin }: Place): string[] {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  const config = `daemon off;
worker_processes 1;
pid nginx.pid;
error_log stderr;
events {}
http {
  access_log off;
  # By default it closes a connection after 1,000 requests, which no other contender does.
  keepalive_requests 1000000000;
  ${temporary.map((name) => `${name}_temp_path ${name};`).join(' ')}
  proxy_cache_path cache keys_zone=bench:1m;
  server {
    listen ${HOST}:${port};
    location / { proxy_pass http://${origin}; proxy_cache bench; proxy_cache_valid 200 1d; }
  }
}`;
  writeFileSync(join(directory, 'nginx.conf'), config);
  return ['-p', directory, '-c', 'nginx.conf'];
}

function varnishArguments({ port, directory, origin }: Place): string[] {
  return [
    ...['-F', '-n', join(directory, 'work'), '-T', 'none'],
    ...['-a', `${HOST}:${port}`, '-b', origin, '-s', 'malloc,64m', '-t', '86400'],
  ];
}

export const PROXIES = {
  nginx: { program: 'nginx', argumentsFor: nginxArguments },
  varnish: { program: 'varnishd', argumentsFor: varnishArguments },
};

export type ProxyName = keyof typeof PROXIES;

export const isProxy = (name: string): name is ProxyName => Object.hasOwn(PROXIES, name);

/** Debian installs both in /usr/sbin, which only root has on its PATH. */
export function findProxy(name: ProxyName): string | undefined {
  const directories = [...(process.env.PATH?.split(delimiter) ?? []), '/usr/sbin'];
  return directories.map((directory) => join(directory, PROXIES[name].program)).find(existsSync);
}

export function obstacleTo(name: ProxyName): string | undefined {
  if (!findProxy(name)) return `${name} is missing. On Debian or Ubuntu: apt-get install ${name}`;
  return canTimeOthers ? undefined : `Only Linux tells how much CPU time ${name} takes`;
}

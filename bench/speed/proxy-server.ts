import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Daemon, startDaemon } from '../daemon.js';
import { familyCpuSeconds } from './cpu.js';
import { pinned } from './pinning.js';
import { findProxy, PROXIES, type ProxyName } from './proxies.js';
import { type Server, startServer } from './server.js';
import { HOST, type WorkloadName } from './workloads.js';

/** Varnish runs a C compiler first. */
const START_MS = 30_000;

async function untilListening(name: string, { child, port }: Daemon): Promise<void> {
  let log = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on('data', (chunk) => {
      log += chunk;
    });
  }
  const deadline = performance.now() + START_MS;
  while (child.exitCode === null && performance.now() < deadline) {
    const socket = connect(port, HOST);
    try {
      await once(socket, 'connect');
      return;
    } catch {
      await sleep(50);
    } finally {
      socket.destroy();
    }
  }
  throw new Error(`${name} did not start:\n${log}`);
}

/** A proxy before an app with no cache. The app counts what gets through, and the CPU time is the proxy's alone. */
export async function startProxy(name: ProxyName, workload: WorkloadName): Promise<Server> {
  const { program, argumentsFor } = PROXIES[name];
  const app = await startServer('express-uncached', workload);
  let daemon: Daemon | undefined;
  async function stop(): Promise<void> {
    await Promise.all([daemon?.stop(), app.stop()]);
  }

  try {
    const origin = `${HOST}:${app.port}`;
    daemon = await startDaemon((port, directory) =>
      pinned('server', [findProxy(name) ?? program, ...argumentsFor({ port, directory, origin })]),
    );
    await untilListening(name, daemon);
    const pid = daemon.child.pid as number;
    const counts: Server['counts'] = async () => ({
      ...(await app.counts()),
      cpuSeconds: familyCpuSeconds(pid),
    });
    return { name, port: daemon.port, counts, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

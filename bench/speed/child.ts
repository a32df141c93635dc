import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Command } from './pinning.js';

export interface Child<Greeting> {
  /** Its first message. A server's is its port. */
  readonly greeting: Greeting;
  /** Resolves to its next message, so ask one thing at a time. */
  ask<T>(question: string): Promise<T>;
  stop(): Promise<void>;
}

/** Starts a process and waits for its first message. It must end by itself once it is disconnected. */
export async function startChild<Greeting = number>(
  name: string,
  [program, ...words]: Command,
): Promise<Child<Greeting>> {
  const child = spawn(program, words, {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, NODE_ENV: 'production' },
  });
  const exited = once(child, 'exit');

  async function answer<T>(): Promise<T> {
    const message = await Promise.race([once(child, 'message'), exited.then(() => undefined)]);
    if (message === undefined) throw new Error(`${name}: its process stopped`);
    return message[0];
  }

  return {
    greeting: await answer<Greeting>(),
    ask<T>(question: string) {
      child.send(question);
      return answer<T>();
    },
    async stop() {
      child.kill();
      await exited;
    },
  };
}

import { existsSync, readdirSync, readFileSync } from 'node:fs';

export const canTimeOthers = existsSync('/proc/self/schedstat');

export function ownCpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** A process or a thread may end between the listing and the reading. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const textOf = (path: string): string => unlessGone(() => readFileSync(path, 'latin1')) ?? '';

function familyOf(root: number): number[] {
  const processes = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => ({
      pid: Number(pid),
      parent: Number(/.*\) \S (\d+)/s.exec(textOf(`/proc/${pid}/stat`))?.[1]),
    }));
  const family = [root];
  for (const member of family) {
    for (const { pid, parent } of processes) if (parent === member) family.push(pid);
  }
  return family;
}

/** Every thread of a process and of its descendants. By schedstat, because stat's 10 ms ticks are 2% of a round. */
export function familyCpuSeconds(root: number): number {
  let nanoseconds = 0;
  for (const pid of familyOf(root)) {
    for (const thread of unlessGone(() => readdirSync(`/proc/${pid}/task`)) ?? []) {
      nanoseconds += Number(textOf(`/proc/${pid}/task/${thread}/schedstat`).split(' ')[0]);
    }
  }
  return nanoseconds / 1e9;
}

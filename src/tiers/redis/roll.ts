import { setTimeout as sleep } from 'node:timers/promises';
import { StillwarmError } from '../../support/errors.js';
import type { Link } from './link.js';
import { Script } from './script.js';

const POLL_MS = { first: 1, longest: 50 };

// A signature is a consumer group of the log, named `<origin> <expiry>`. So the roll is lost only with the log, and
// every process then drops its memory.
const PRELUDE = `
local log, me = KEYS[1], ARGV[1]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local function eachSignature(groups, visit)
  for _, fields in ipairs(groups) do
    local group = {}
    for i = 1, #fields, 2 do group[fields[i]] = fields[i + 1] end
    local origin, expiry = string.match(group.name, '^(%S+) (%d+)$')
    if origin then visit(group.name, origin ~= me and tonumber(expiry) > now, group['last-delivered-id']) end
  end
end
`;

// PERSIST needs no memory, after which a full Redis lets the script finish. An ACL may lack the group commands.
const SIGN = new Script(`${PRELUDE}
redis.call('PERSIST', log)
eachSignature(redis.pcall('XINFO', 'GROUPS', log), function(name, isLiveOther)
  if not isLiveOther then redis.pcall('XGROUP', 'DESTROY', log, name) end
end)
if ARGV[2] then redis.pcall('XGROUP', 'CREATE', log, me .. ' ' .. now + ARGV[3], ARGV[2], 'MKSTREAM') end
`);

const POSITIONS = new Script(`${PRELUDE}
local positions, isSigned = {}, false
eachSignature(redis.call('XINFO', 'GROUPS', log), function(name, isLiveOther, position)
  if isLiveOther then table.insert(positions, position) end
  isSigned = true
end)
return isSigned and positions or redis.error_reply('ERR no process has signed, which takes XGROUP')
`);

/** The live processes of the fleet, each with the last purge that it has applied. */
export class Roll {
  readonly #link: Link;
  readonly #key: string;
  readonly #origin: string;
  #signedAt = -Infinity;

  constructor(link: Link, logKey: string, origin: string) {
    this.#link = link;
    this.#key = logKey;
    this.#origin = origin;
  }

  /** Milliseconds until the next signature is due. Three in each `leaseTtl` keep a process live. */
  get dueIn(): number {
    return this.#signedAt + this.#link.settings.leaseTtl / 3 - performance.now();
  }

  async sign(position: string): Promise<void> {
    const { connection, leaseTtl } = this.#link.settings;
    const sentAt = performance.now();
    await SIGN.run(connection, this.#key, [this.#origin, position, `${Math.ceil(leaseTtl)}`]);
    this.#signedAt = sentAt;
  }

  leave(): Promise<unknown> {
    return SIGN.run(this.#link.settings.connection, this.#key, [this.#origin]);
  }

  /** Resolves once every other live process has signed for `position` or a later one. */
  async confirmed(position: string, patience: number): Promise<void> {
    const { connection, leaseTtl } = this.#link.settings;
    const deadline = performance.now() + leaseTtl + patience;
    for (let delay = POLL_MS.first; ; delay = Math.min(delay * 2, POLL_MS.longest)) {
      await sleep(delay);
      const asked = this.#link.inTime(patience, POSITIONS.run(connection, this.#key, [this.#origin]));
      const positions = (await asked.catch((cause: unknown) => {
        throw notConfirmed('the other processes could not be asked', cause);
      })) as Buffer[];
      const behind = positions.filter((applied) => isBefore(`${applied}`, position)).length;
      if (behind === 0) return;
      if (performance.now() > deadline)
        throw notConfirmed(`${behind} of the live processes did not confirm it`);
    }
  }
}

function isBefore(id: string, other: string): boolean {
  const [time = 0, count = 0, otherTime = 0, otherCount = 0] = `${id}-${other}`.split('-').map(Number);
  return time === otherTime ? count < otherCount : time < otherTime;
}

function notConfirmed(why: string, cause?: unknown): StillwarmError {
  return new StillwarmError('ERR_STILLWARM_PURGE_NOT_CONFIRMED', `The purge is in Redis, but ${why}`, cause);
}

import { setTimeout as sleep } from 'node:timers/promises';
import { StillwarmError } from '../../support/errors.js';
import type { Link } from './link.js';
import { Script } from './script.js';

const SMALL_ROLL = 10;
const SIGNATURES_PER_LEASE = 3;
const POLL_MS = { first: 1, longest: 50 };

// A signature is a consumer group of the log, named `<origin> <expiry>`. So the roll is lost only with the log.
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

// Listing the groups costs in proportion to the fleet, and so does destroying one, which wakes every blocked reader.
// So in a large fleet an idle process only adds a signature, and one process in each period clears away the expired.
// PERSIST needs no memory, after which a full Redis lets the script finish. A server that refuses any of
// this can still be read.
const SIGN = new Script(`${PRELUDE}
local step, position, leaseTtl = ARGV[2], ARGV[3], ARGV[4]

local function isTurnToSweep()
  local info = redis.pcall('XINFO', 'STREAM', log)
  for i = 1, #info, 2 do
    if info[i] == 'groups' and info[i + 1] <= ${SMALL_ROLL} then return true end
  end
  return redis.pcall('SET', log .. ':swept', 1, 'NX', 'PX', leaseTtl)
end

redis.pcall('PERSIST', log)
for i = 5, #ARGV do redis.pcall('XGROUP', 'DESTROY', log, ARGV[i]) end
if step == 'reset' or step == 'add' and isTurnToSweep() then
  eachSignature(redis.pcall('XINFO', 'GROUPS', log), function(name, isLiveOther)
    if not isLiveOther then redis.pcall('XGROUP', 'DESTROY', log, name) end
  end)
end
if not position then return end
local name = me .. ' ' .. now + leaseTtl
redis.pcall('XGROUP', 'CREATE', log, name, position, 'MKSTREAM')
return name
`);

const POSITIONS = new Script(`${PRELUDE}
local positions, isSigned = {}, false
eachSignature(redis.call('XINFO', 'GROUPS', log), function(name, isLiveOther, position)
  if isLiveOther then table.insert(positions, position) end
  isSigned = true
end)
return isSigned and positions or redis.error_reply('ERR no process has signed, which takes XGROUP')
`);

/** The log, as the roll needs it. */
export interface Log {
  readonly position: string | undefined;
  run(script: Script, args: string[]): Promise<unknown>;
}

/** The live processes of the fleet, each with the last purge that it has applied. */
export class Roll {
  readonly #link: Link;
  readonly #log: Log;
  readonly #origin: string;
  #signedAt = -Infinity;
  /** This process's signatures that may be live. Undefined unless Redis has answered the last. */
  #signed: { readonly position: string; readonly names: string[] } | undefined = undefined;
  #lostAt = -Infinity;
  /** All who wait share it. */
  #nextCall: Promise<string[]> | undefined = undefined;

  constructor(link: Link, log: Log, origin: string) {
    this.#link = link;
    this.#log = log;
    this.#origin = origin;
  }

  /** Milliseconds until the next signature is due. Three in each `leaseTtl` keep a process live. */
  get dueIn(): number {
    return this.#signedAt + this.#link.settings.leaseTtl / SIGNATURES_PER_LEASE - performance.now();
  }

  /** `add` keeps this process's signatures, `replace` names those to destroy, and `reset` has Redis look for them. */
  async sign(position: string): Promise<void> {
    const sentAt = performance.now();
    const signed = this.#signed;
    this.#signed = undefined;
    const isIdle = signed?.position === position && this.dueIn <= 0;
    const step = isIdle ? 'add' : signed ? 'replace' : 'reset';
    const [kept, replaced] = isIdle
      ? [signed.names.slice(-SIGNATURES_PER_LEASE), []]
      : [[], signed?.names ?? []];
    const leaseTtl = `${Math.ceil(this.#link.settings.leaseTtl)}`;
    const name = await this.#log.run(SIGN, [this.#origin, step, position, leaseTtl, ...replaced]);
    this.#signed = { position, names: [...kept, `${name}`] };
    this.#signedAt = sentAt;
  }

  leave(): Promise<unknown> {
    return this.#log.run(SIGN, [this.#origin, 'reset']);
  }

  /** Live processes may be missing from it until `leaseTtl` has passed. */
  noteLoss(): void {
    this.#lostAt = performance.now();
    this.#signed = undefined;
  }

  /** Resolves once every live process has applied `position`. */
  async confirmed(position: string, patience: number): Promise<void> {
    const { leaseTtl } = this.#link.settings;
    const deadline = performance.now() + leaseTtl + patience;
    for (
      let delay = POLL_MS.first;
      performance.now() < deadline;
      delay = Math.min(delay * 2, POLL_MS.longest)
    ) {
      // Only by reading that far does this process learn whether the roll was lost.
      if (isBefore(this.#log.position ?? '0-0', position) || performance.now() < this.#lostAt + leaseTtl) {
        await sleep(delay);
        continue;
      }
      this.#nextCall ??= this.#call(delay, patience);
      if (!(await this.#nextCall).some((applied) => isBefore(applied, position))) return;
    }
    throw notConfirmed('not every live process has confirmed it');
  }

  async #call(delay: number, patience: number): Promise<string[]> {
    await sleep(delay);
    this.#nextCall = undefined;
    try {
      return ((await this.#link.inTime(patience, this.#log.run(POSITIONS, [this.#origin]))) as Buffer[]).map(
        String,
      );
    } catch (cause) {
      throw notConfirmed('the other processes could not be asked', cause);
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

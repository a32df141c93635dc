import type { Script } from '../script.js';
import { INDEXES, shardScript } from './shard.js';

const BATCH_COMMANDS = 1000;

/**
 * Keeps the ledger, takes a turn if asked to, and renews a batch of the records under `keeper` that have less than
 * `dueWithin` left. Returns the epoch, the turn, and whether more records may be due.
 */
export const KEEP: Script = shardScript(`${INDEXES}
local keeper, keepFor, dueWithin = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
-- A write that needs no memory comes first, after which a full Redis lets the script finish.
call('PEXPIRE', ledger, 3600000)
local turn = ARGV[4] == 'turn' and nextTurn()

local function renew(id)
  local signId, soft, window = fieldsOf(id, 'kept', 'soft', 'window')
  if not signId or (soft and window ~= '-1') then return call('ZREM', index(keeper), id) end
  reschedule(id, keepFor)
  local left = call('PTTL', record(signId))
  if left >= 0 and left < keepFor then reschedule(signId, keepFor) end
  list(keeper, whole(now + keepFor), id)
end

local due
repeat
  due = call('ZRANGEBYSCORE', index(keeper), '-inf', whole(now + dueWithin), 'LIMIT', 0, 1)[1]
  if due then renew(due) end
until not due or spent >= ${BATCH_COMMANDS}
return { call('HGET', ledger, 'epoch') or '', tostring(turn or ''), due and 'more' or '' }
`);

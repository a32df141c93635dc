import type { Script } from '../script.js';
import { INDEXES, LARGE_PATH, shardScript } from './shard.js';

/** How many of a record's indexes one write tidies. */
const MAX_SHED = 32;

/** Gives up the lease, and stores the record if there is one and nothing has overtaken the lease. */
export const SETTLE: Script = shardScript(`${INDEXES}
local leased, token, aloneFor, epoch, turn, earlier, labels, paths, facets, keepFor, window, id, data, signId, sign, maxVariants =
  unpack(ARGV)
if call('GET', lease(leased)) == token then
  call('DEL', lease(leased))
  if aloneFor ~= '0' then call('SET', alone(leased), 1, 'PX', aloneFor) end
end
if not data then return 'refused' end
if call('HGET', ledger, 'epoch') ~= epoch then return 'void' end
turn, keepFor = tonumber(turn), tonumber(keepFor)
for label in words(labels) do
  local purgedAt = call('HGET', ledger, label)
  if purgedAt and tonumber(purgedAt) > turn then return 'refused' end
end
for label, since in string.gmatch(earlier, '(%S+)=(%d+)') do
  if tonumber(call('HGET', ledger, label) or 0) > tonumber(since) then return 'refused' end
end

-- A path that is far past the size is left to a purge, which can take several batches over it.
local function sealIfLarge(path)
  local size = call('ZCARD', index(path))
  if size < ${LARGE_PATH} or size > ${LARGE_PATH} + 2 then return false end
  for _, other in ipairs(call('ZRANGE', index(path), 0, -1)) do listByQuery(path, other) end
  return call('ZADD', index(path), 0, SEALED)
end

for path in words(paths) do
  if sealOf(path) or sealIfLarge(path) then labels = labels .. queryLabels(path, facets) end
end
local ownLabels, isOwn = {}, {}
for label in words(labels) do
  ownLabels[#ownLabels + 1], isOwn[label] = label, true
end

-- Returns the record's score, or nothing if a later one is in its place.
local function put(id, data, labels, keepFor, window)
  if isLater(fieldsOf(id, 'stamp') or '', epoch, turn) then return end
  drop(id, isOwn)
  call('HSET', record(id), 'data', data, 'stamp', epoch .. ':' .. turn, 'labels', labels, 'facets', facets, 'window', window)
  return expire(id, keepFor)
end

local function shed(label)
  local key = index(label)
  local dead = call('ZRANGEBYSCORE', key, '(0', now - 1, 'LIMIT', 0, 100)
  if #dead > 0 then call('ZREM', key, unpack(dead)) end
  -- An evicted record leaves no sign, so each write checks one at random.
  local place = time[2] % math.max(call('ZCARD', key), 1)
  local other, score = unpack(call('ZRANGE', key, place, place, 'WITHSCORES'))
  if other and score ~= '0' and call('EXISTS', record(other)) == 0 then call('ZREM', key, other) end
end

local score = put(id, data, signId and labels .. ' ' .. signId or labels, keepFor, window)
if not score then return 'refused' end
if aloneFor == '0' then call('DEL', alone(leased)) end
local entries = { score, id }
if sign then
  -- The signpost has to last as long as any variant.
  local left = call('PTTL', record(signId))
  local signScore = put(signId, sign, labels, (left == -1 or keepFor < 0) and -1 or math.max(left, keepFor), 'sign')
  if signScore then entries = { score, id, signScore, signId } end
  list(signId, score, id)
  shed(signId)
  if call('ZCARD', index(signId)) > tonumber(maxVariants) then
    local first, second = unpack(call('ZRANGE', index(signId), 0, 1))
    local oldest = first == id and second or first
    drop(oldest)
    call('ZREM', index(signId), oldest)
  end
end
for _, label in ipairs(ownLabels) do list(label, unpack(entries)) end
for i = 1, math.min(#ownLabels, ${MAX_SHED}) do shed(ownLabels[(time[2] + i) % #ownLabels + 1]) end
return 'stored'
`);

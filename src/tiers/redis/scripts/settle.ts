import type { Script } from '../script.js';
import { INDEXES, LARGE_PATH, shardScript } from './shard.js';

/** How many of a record's indexes one write tidies. */
const MAX_SHED = 32;
/** How many ids of one index a write may check for eviction. */
const MAX_CHECKS = 64;

/** Gives up the lease, and stores the record if there is one and nothing has overtaken the lease. */
export const SETTLE: Script = shardScript(`${INDEXES}
local leased, token, aloneFor, epoch, turn, earlier, labels, paths, places, facets, keepFor, window, keeper = unpack(ARGV)
local id, data, signId, sign, maxVariants = unpack(ARGV, 14)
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
local isByHost = {}
for place in words(places) do
  isByHost[place] = call('ZCARD', index(place)) >= ${LARGE_PATH}
  if isByHost[place] then labels = labels .. hostLabels(place, facets) end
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
  for _, from in ipairs({ 0, BY_HOST }) do
    local expired = call('ZRANGEBYSCORE', key, '(' .. whole(from), whole(from + now - 1), 'LIMIT', 0, 100)
    if #expired > 0 then call('ZREM', key, unpack(expired)) end
  end
  -- An evicted record leaves no sign, so ids are checked at random until most of those checked were live.
  -- The more of an index is dead, the more a write removes, which keeps the dead below about half.
  local size, lead = call('ZCARD', key), 0
  for _ = 1, math.min(size - 1, ${MAX_CHECKS}) do
    local place = math.random(size) - 1
    local other, score = unpack(call('ZRANGE', key, place, place, 'WITHSCORES'))
    if score ~= '0' and call('EXISTS', record(other)) == 0 then
      size, lead = size - call('ZREM', key, other), lead + 1
    else
      lead = lead - 1
    end
    if lead < 0 then return end
  end
end

-- Before Redis 7, every script starts from the same seed.
math.randomseed(tonumber(time[2]))
local score = put(id, data, signId and labels .. ' ' .. signId or labels, keepFor, window)
if not score then return 'refused' end
if aloneFor == '0' then call('DEL', alone(leased)) end
if keeper ~= '' then
  call('HSET', record(id), 'kept', signId or '')
  list(keeper, score, id)
end
local signScore
if sign then
  -- The signpost has to last as long as any variant.
  local left = call('PTTL', record(signId))
  signScore = put(signId, sign, labels, (left == -1 or keepFor < 0) and -1 or math.max(left, keepFor), 'sign')
  list(signId, score, id)
  shed(signId)
  if call('ZCARD', index(signId)) > tonumber(maxVariants) then
    local first, second = unpack(call('ZRANGE', index(signId), 0, 1))
    local oldest = first == id and second or first
    drop(oldest)
    call('ZREM', index(signId), oldest)
  end
end
local function entries(scored)
  return signScore and { scored(score), id, scored(signScore), signId } or { scored(score), id }
end
local plain, raised = entries(tostring), entries(byHost)
for _, label in ipairs(ownLabels) do list(label, unpack(isByHost[label] and raised or plain)) end
for i = 1, math.min(#ownLabels, ${MAX_SHED}) do shed(ownLabels[(time[2] + i) % #ownLabels + 1]) end
return 'stored'
`);

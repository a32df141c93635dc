import type { Script } from '../script.js';
import { INDEXES, LARGE_PATH, shardScript } from './shard.js';

/** A batch of a purge ends after this many commands. Not by the clock, which a script may see standing still. */
const BATCH_COMMANDS = 1000;
/** How long a purge of several batches hides its records, if no further batch comes. */
const WALK_TTL_MS = 60_000;

/**
 * One batch of a purge of the records under `label` that have a facet from each of `groups`.
 * Returns how many it took, and the `progress` for the next batch, which is empty after the last.
 */
export const REMOVE: Script = shardScript(`${INDEXES}
local label, soft, groups, progress = unpack(ARGV)
-- A write that needs no memory comes first, after which a full Redis lets the script finish.
call('PEXPIRE', ledger, 3600000)

local byQuery = queryLabels(label, (string.gsub(groups, ',', ' ')))
local hosts, hasManyHosts = hostLabels(label, (string.gsub(groups, ',', ' ')))

local function goBy(walk, labels)
  walk.labels, walk.at, walk.cursor, walk.ids, walk.trialSeal = {}, 0, '0', {}, nil
  for one in words(labels) do table.insert(walk.labels, one) end
end

local function sizeOf(labels)
  local size = 0
  for one in words(labels) do size = size + call('ZCARD', index(one)) end
  return size
end

local function isQuickestByHost()
  if hosts == '' or hasManyHosts or sizeOf(label) < ${LARGE_PATH} then return false end
  if byQuery == '' then return true end
  -- Without a seal, a host that has many records is worth the walk that seals the path.
  return sizeOf(hosts) < (sealOf(label) == SEALED and sizeOf(byQuery) or ${LARGE_PATH})
end

local function begin()
  if call('HLEN', ledger) > 10000 then call('UNLINK', ledger) end
  local turn = nextTurn()
  call('HSET', ledger, label, turn)
  -- A value's label is its id. Nobody should wait for a load that will be refused.
  call('DEL', lease(label))
  local stamp = call('HGET', ledger, 'epoch') .. '|' .. turn
  local walk = { mark = table.concat({ label, stamp, soft, groups }, '|'), labels = { label }, at = 0, cursor = '0', ids = {} }

  if isQuickestByHost() then
    goBy(walk, hosts .. ' ' .. label .. '/h*')
    walk.isByHost, walk.isListing = true, true
    return walk
  end
  if byQuery == '' then return walk end
  local seal = sealOf(label)
  if seal == SEALED then
    goBy(walk, byQuery)
  elseif call('ZCARD', index(label)) >= ${LARGE_PATH} then
    -- Another purge is sealing the path, and may be done by the next batch.
    if seal then spent = ${BATCH_COMMANDS} end
    -- It becomes the real seal if it is still there when every record has been visited.
    walk.trialSeal = seal or stamp
    call('ZADD', index(label), 0, walk.trialSeal)
  end
  return walk
end

-- A cursor means nothing to any server but the one that gave it.
local function serverId()
  local info = redis.pcall('INFO', 'server')
  return type(info) == 'string' and string.match(info, 'run_id:(%x+)') or ''
end

local walk = progress == '' and begin() or cjson.decode(progress)
if walk.server and walk.server ~= serverId() then
  walk.at, walk.cursor, walk.ids, walk.isListing = 0, '0', {}, walk.isByHost
end
if walk.trialSeal and sealOf(label) == SEALED then goBy(walk, byQuery) end
local hits = 0

local function soften(id, staleFor)
  call('HSETNX', record(id), 'soft', soft)
  local left = call('PTTL', record(id))
  if staleFor < 0 or (left >= 0 and left <= staleFor) then return end
  reschedule(id, staleFor)
end

-- Moves one record that the indexes by host may lack into them. Returns false if there is none left.
local function listNextByHost()
  local key = index(label)
  local id, score = unpack(call('ZRANGEBYSCORE', key, '(0', whole(BY_HOST), 'WITHSCORES', 'LIMIT', 0, 1))
  if not id then id, score = unpack(call('ZRANGEBYSCORE', key, '+inf', '+inf', 'WITHSCORES', 'LIMIT', 0, 1)) end
  if not id then return false end
  local labels, facets = fieldsOf(id, 'labels', 'facets')
  if not (labels and facets) then return call('ZREM', key, id) end
  spent = spent + #labels / 500
  -- Never twice: an index that was evicted has to go on lacking the record.
  if not string.find(labels, label .. '/', 1, true) then
    local added = hostLabels(label, facets)
    call('HSET', record(id), 'labels', labels .. added)
    for one in words(added) do list(one, score, id) end
  end
  list(label, byHost(score), id)
  return true
end

local function visit(id)
  local facets, window = fieldsOf(id, 'facets', 'window')
  if not facets then
    drop(id)
    call('ZREM', index(walk.labels[walk.at]), id)
    return
  end
  if isCovered(facets, groups) then
    if window ~= 'sign' then hits = hits + 1 end
    local staleFor = tonumber(window)
    if soft == '' or staleFor == 0 then return drop(id) end
    if staleFor then soften(id, staleFor) end
  end
  if walk.trialSeal then listByQuery(label, id) end
end

local function scan()
  if walk.cursor == '0' then walk.at = walk.at + 1 end
  local cursor, members = unpack(call('ZSCAN', index(walk.labels[walk.at]), walk.cursor, 'COUNT', 100))
  walk.cursor = cursor
  for i = 1, #members, 2 do
    if members[i + 1] ~= '0' then table.insert(walk.ids, members[i]) else walk.hasMetSeal = true end
  end
end

while #walk.ids > 0 or walk.cursor ~= '0' or walk.at < #walk.labels do
  if spent >= ${BATCH_COMMANDS} then
    for _, abandoned in ipairs(call('ZRANGEBYSCORE', walks, '-inf', now, 'LIMIT', 0, 10)) do call('ZREM', walks, abandoned) end
    call('ZADD', walks, now + ${WALK_TTL_MS}, walk.mark)
    call('PEXPIRE', walks, ${WALK_TTL_MS})
    walk.server = serverId()
    return { hits, cjson.encode(walk) }
  end
  if walk.isListing then
    walk.isListing = listNextByHost()
  elseif #walk.ids > 0 then
    visit(table.remove(walk.ids))
  else
    scan()
  end
end

if progress ~= '' then call('ZREM', walks, walk.mark) end
if walk.trialSeal and call('ZREM', index(label), walk.trialSeal) == 1 then list(label, 0, SEALED) end
if (walk.hasMetSeal or hosts ~= '') and call('ZRANGE', index(label), -1, -1, 'WITHSCORES')[2] == '0' then call('UNLINK', index(label)) end
return { hits, '' }
`);

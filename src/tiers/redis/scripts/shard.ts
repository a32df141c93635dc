// What the scripts share. Each works in one shard. docs/formats.md lists its keys; every id and label is a digest.
import { Script } from '../script.js';

/** A path with this many records gets an index for each query, and a path or prefix one for each host. */
export const LARGE_PATH = 64;

/** A request can name any number of hosts. A record with more than this is listed under one index for all such. */
const MAX_HOSTS = 4;

const PRELUDE = `
local ledger = KEYS[1]
local base = string.sub(ledger, 1, -#'ledger' - 1)
local walks = base .. 'walks'
local function record(id) return base .. 'record:' .. id end
local function index(label) return base .. 'index:' .. label end
local function lease(id) return base .. 'lease:' .. id end
local function alone(id) return base .. 'alone:' .. id end
local function words(text) return string.gmatch(text or '', '%S+') end

local spent = 0
local function call(...)
  spent = spent + 1
  return redis.call(...)
end

local time = call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- The ledger orders fills and purges. If it is lost, its new epoch voids every ticket.
local function nextTurn()
  call('HSETNX', ledger, 'epoch', time[1] .. '.' .. time[2])
  call('PEXPIRE', ledger, 3600000)
  return call('HINCRBY', ledger, 'turn', 1)
end

local function isLater(stamp, epoch, turn)
  local ownEpoch, ownTurn = string.match(stamp or '', '^(.*):(%d+)$')
  return ownEpoch == epoch and tonumber(ownTurn) > tonumber(turn)
end

local function fieldsOf(id, ...)
  if call('TYPE', record(id)).ok == 'hash' then return unpack(call('HMGET', record(id), ...)) end
end

local function drop(id, staysListed)
  for label in words(fieldsOf(id, 'labels') or '') do
    if not (staysListed and staysListed[label]) then call('ZREM', index(label), id) end
    -- A query's label comes after its path's, whose index may now have nothing left but a seal.
    local colon = string.find(label, ':', 1, true)
    local path = colon and index(string.sub(label, 1, colon - 1))
    if path and call('ZRANGE', path, -1, -1, 'WITHSCORES')[2] == '0' then call('UNLINK', path) end
  end
  call('UNLINK', record(id))
end

-- Whether there is a facet from each of the groups, which commas separate.
local function isCovered(facets, groups)
  for group in string.gmatch(groups, '[^,]+') do
    local found = false
    for facet in words(group) do found = found or string.find(facets, facet, 1, true) end
    if not found then return false end
  end
  return true
end
`;

export const INDEXES = `
-- Returns the record's score in its indexes.
local function expire(id, keepFor)
  if keepFor < 0 then call('PERSIST', record(id)) else call('PEXPIRE', record(id), keepFor) end
  return keepFor < 0 and '+inf' or string.format('%.0f', now + keepFor)
end

-- Added to the score of a record that is listed by host too. Any write by a release that knows nothing of
-- hosts leaves a score below this, so a purge can find the records that the indexes by host lack.
local BY_HOST = 1e13
local CENTURY = 3e12
local function whole(number) return string.format('%.0f', number) end

local function byHost(score) return whole(BY_HOST + math.min(tonumber(score), now + CENTURY)) end

-- The set of those labels whose records are listed by host too.
local function placesIn(labels)
  local places = {}
  for label in words(labels) do
    local slash = string.find(label, '/', 1, true)
    if slash then places[string.sub(label, 1, slash - 1)] = true end
  end
  return places
end

-- An index lives as long as its last record.
local function list(label, ...)
  local key = index(label)
  call('ZADD', key, ...)
  local last = call('ZRANGE', key, '-1', '-1', 'WITHSCORES')[2]
  if not last then return end
  if last == 'inf' then return call('PERSIST', key) end
  last = tonumber(last)
  if last > BY_HOST then
    last = last - BY_HOST
    -- A record that is not listed by host may last longer. Doubling gets past all of those in a few steps.
    repeat
      local later = call('ZRANGEBYSCORE', key, '(' .. whole(last), whole(BY_HOST), 'WITHSCORES', 'LIMIT', 0, 1)[2]
      if later then last = math.min(now + 2 * math.max(later - now, 1), BY_HOST) end
    until not later
  end
  call('PEXPIREAT', key, whole(last))
end

local function reschedule(id, keepFor)
  local score, labels = expire(id, keepFor), fieldsOf(id, 'labels')
  local places = placesIn(labels)
  -- XX: an index that was evicted has to go on lacking the record.
  for label in words(labels) do list(label, 'XX', places[label] and byHost(score) or score, id) end
end

local function hostLabels(place, facets)
  local labels, count = '', 0
  for facet in words(facets) do
    if string.sub(facet, 1, 1) == 'h' then labels, count = labels .. ' ' .. place .. '/' .. facet, count + 1 end
    if count > ${MAX_HOSTS} then return ' ' .. place .. '/h*', true end
  end
  return labels
end

-- A seal in a path's index vouches that its records are listed by query too. Its score is 0, so a writer
-- that knows nothing of queries takes it for an expired record, and breaks it.
local SEALED = 'sealed'
local function sealOf(path) return call('ZRANGEBYSCORE', index(path), '0', '0', 'LIMIT', '0', '1')[1] end

local function queryLabels(path, facets)
  local labels = ''
  for facet in words(facets) do
    if string.sub(facet, 1, 1) == 'q' then labels = labels .. ' ' .. path .. ':' .. facet end
  end
  return labels
end

local function listByQuery(path, id)
  local labels, facets = fieldsOf(id, 'labels', 'facets')
  local score = call('ZSCORE', index(path), id)
  if not (labels and facets and score) then return end
  -- Copying a long list of labels takes as long as many commands.
  spent = spent + #labels / 500
  -- Never twice: an index that was evicted has to go on lacking the record.
  if string.find(labels, path .. ':', 1, true) then return end
  local added = queryLabels(path, facets)
  call('HSET', record(id), 'labels', labels .. added)
  for label in words(added) do list(label, score, id) end
end
`;

export function shardScript(source: string): Script {
  return new Script(PRELUDE + source, { needsWholeSlot: true });
}

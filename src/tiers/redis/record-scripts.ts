import { Script } from './script.js';

// Each script works in one shard. docs/formats.md lists its keys; every id and label is a digest.

/** A batch of a purge ends after this many commands. Not by the clock, which a script may see standing still. */
const BATCH_COMMANDS = 1000;
/** How many of a record's indexes one write tidies. */
const MAX_SHED = 32;
/** A path with this many records gets an index for each query. */
const LARGE_PATH = 64;
/** How long a purge of several batches hides its records, if no further batch comes. */
const WALK_TTL_MS = 60_000;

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

const INDEXES = `
-- Returns the record's score in its indexes.
local function expire(id, keepFor)
  if keepFor < 0 then call('PERSIST', record(id)) else call('PEXPIRE', record(id), keepFor) end
  return keepFor < 0 and '+inf' or string.format('%.0f', now + keepFor)
end

-- An index lives as long as its last record.
local function list(label, ...)
  local key = index(label)
  call('ZADD', key, ...)
  local last = call('ZRANGE', key, '-1', '-1', 'WITHSCORES')[2]
  if last == 'inf' then call('PERSIST', key) elseif last then call('PEXPIREAT', key, last) end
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

function shardScript(source: string): Script {
  return new Script(PRELUDE + source, { needsWholeSlot: true });
}

/** The record, unless it is the `known` one. Else a ticket, with the lease if that is wanted and free. */
export const CLAIM: Script = shardScript(`
local id, known, token, leaseTtl, heard = unpack(ARGV)

-- A server that lacks the last purge which the caller has heard may hold what that purge removed.
local function canVouch()
  return not heard or call('XRANGE', string.sub(base, 1, -#'{0}:' - 1) .. '{log}:purges', heard, heard)[1]
end

-- An index that was evicted may have hidden a record from a purge.
local function isListed(labels)
  for label in words(labels) do
    if not call('ZSCORE', index(label), id) then return false end
  end
  return labels
end

-- What the purges that are under way will leave: whether the record stays, and the date of its soft purge.
local function afterWalks(stamp, labels, facets, soft)
  for _, mark in ipairs(call('ZRANGEBYSCORE', walks, now, '+inf')) do
    local label, epoch, turn, date, groups = string.match(mark, '^(.-)|(.-)|(.-)|(.-)|(.*)$')
    if string.find(labels, label, 1, true) and isCovered(facets or '', groups) and not isLater(stamp, epoch, turn) then
      if date == '' then return false end
      soft = soft or date
    end
  end
  return true, soft
end

local kind = call('TYPE', record(id)).ok
if kind == 'hash' then
  local stamp, labels, facets, soft = unpack(call('HMGET', record(id), 'stamp', 'labels', 'facets', 'soft'))
  if not stamp or not isListed(labels) then
    drop(id)
  elseif stamp ~= known and known ~= '*' and canVouch() then
    local stays, softAt = afterWalks(stamp, labels, facets, soft)
    if stays then return { 'record', stamp, labels, softAt or '', call('HGET', record(id), 'data') or '' } end
  end
elseif kind ~= 'none' then
  drop(id)
  return { 'record', '', '', '', '' }
end

local takesLease = token ~= '' and call('EXISTS', alone(id)) == 0
if takesLease and not call('SET', lease(id), token, 'NX', 'PX', leaseTtl) then return { 'busy' } end
local turn = nextTurn()
return { 'ticket', call('HGET', ledger, 'epoch'), tostring(turn), takesLease and 'leased' or '' }
`);

export const RENEW: Script = shardScript(`
local id, token, leaseTtl = unpack(ARGV)
if call('GET', lease(id)) == token then call('PEXPIRE', lease(id), leaseTtl) end
return 1
`);

/** Gives up the lease, and stores the record if there is one and nothing has overtaken its ticket. */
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

/**
 * One batch of a purge of the records under `label` that have a facet from each of `groups`.
 * Returns how many it took, and the `progress` for the next batch, which is empty after the last.
 */
export const REMOVE: Script = shardScript(`${INDEXES}
local label, soft, groups, progress = unpack(ARGV)
-- A write that needs no memory comes first, after which a full Redis lets the script finish.
call('PEXPIRE', ledger, 3600000)

local byQuery = queryLabels(label, (string.gsub(groups, ',', ' ')))

local function goByQuery(walk)
  walk.labels, walk.at, walk.cursor, walk.ids, walk.trialSeal = {}, 0, '0', {}, nil
  for one in words(byQuery) do table.insert(walk.labels, one) end
end

local function begin()
  if call('HLEN', ledger) > 10000 then call('UNLINK', ledger) end
  local turn = nextTurn()
  call('HSET', ledger, label, turn)
  local stamp = call('HGET', ledger, 'epoch') .. '|' .. turn
  local walk = { mark = table.concat({ label, stamp, soft, groups }, '|'), labels = { label }, at = 0, cursor = '0', ids = {} }

  if byQuery == '' then return walk end
  local seal = sealOf(label)
  if seal == SEALED then
    goByQuery(walk)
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
if walk.server and walk.server ~= serverId() then walk.at, walk.cursor, walk.ids = 0, '0', {} end
if walk.trialSeal and sealOf(label) == SEALED then goByQuery(walk) end
local hits = 0

local function soften(id, staleFor)
  call('HSETNX', record(id), 'soft', soft)
  local left = call('PTTL', record(id))
  if staleFor < 0 or (left >= 0 and left <= staleFor) then return end
  local score = expire(id, staleFor)
  -- XX: an index that was evicted has to go on lacking the record.
  for own in words(fieldsOf(id, 'labels')) do list(own, 'XX', score, id) end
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
  if #walk.ids > 0 then visit(table.remove(walk.ids)) else scan() end
end

if progress ~= '' then call('ZREM', walks, walk.mark) end
if walk.trialSeal and call('ZREM', index(label), walk.trialSeal) == 1 then list(label, 0, SEALED) end
if walk.hasMetSeal and call('ZRANGE', index(label), -1, -1, 'WITHSCORES')[2] == '0' then call('UNLINK', index(label)) end
return { hits, '' }
`);

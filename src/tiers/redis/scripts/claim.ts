import type { Script } from '../script.js';
import { shardScript } from './shard.js';

/**
 * The record, unless it is the `known` one. Else a lease (`ticket` on the wire), exclusive if that is wanted and
 * free.
 */
export const CLAIM: Script = shardScript(`
local id, known, token, leaseTtl = unpack(ARGV)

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
  elseif stamp ~= known and known ~= '*' then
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

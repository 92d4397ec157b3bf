-- What every script starts from: the format check, the clock, the sequence and the bound on its work.
--@include keys

local FORMAT = '1'
local call = redis.call

local meta = call('HMGET', key.meta, 'format', 'sequence', 'clock')
if meta[1] and meta[1] ~= FORMAT then
  return redis.error_reply('FORMAT ' .. meta[1])
end

-- Numbers go to Redis as text, because some versions would write a round one as 1e9.
local function text(number)
  return string.format('%d', number)
end

-- `clock` is set only by tests, to hold time still.
local now = tonumber(meta[3])
if not now then
  local time = call('TIME')
  now = time[1] * 1000 + math.floor(time[2] / 1000)
end
local now_text = text(now)

-- One counter orders jobs and batches by creation, and lanes and keys by turn.
local saved_sequence = tonumber(meta[2]) or 0
local sequence = saved_sequence

local function next_in_sequence()
  sequence = sequence + 1
  return sequence
end

local function save_sequence()
  if sequence ~= saved_sequence or not meta[1] then
    call('HSET', key.meta, 'format', FORMAT, 'sequence', text(sequence))
    saved_sequence, meta[1] = sequence, true
  end
end

-- How much work that the caller did not name may still be done. One unit is about one job's transition.
local budget = 450

-- `unpack` fails near 8,000 values. This is even, so that pairs stay together.
local SLICE = 4000

-- An array with room for `size` items. One that grows as it is filled is copied at every doubling. The nils that make
-- the room come from before the start of a table that is at hand.
local function array_of(size)
  return { unpack(KEYS, size < SLICE and -size or -SLICE, -1) }
end

local function split(joined)
  local parts = {}
  for part in string.gmatch(joined, '[^\t]+') do
    parts[#parts + 1] = part
  end
  return parts
end

-- The lowest score of a sorted set, or nil.
local function first_score(set)
  return tonumber(call('ZRANGE', set, '0', '0', 'WITHSCORES')[2])
end

-- Up to `limit` members with a score of `most` or less, lowest first.
local function members_up_to(set, most, limit)
  return call('ZRANGEBYSCORE', set, '-inf', most, 'LIMIT', '0', text(limit))
end

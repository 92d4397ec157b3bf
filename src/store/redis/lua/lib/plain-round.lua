-- The short way through a round, for the usual case: jobs that completed and concern no other job, and lanes with no
-- limits. It rewrites records as text and leaves the rest to the journal. Once that is applied, Redis must be as the
-- general way would have left it.
--@include ready
--@include record
--@include reports

-- A claim that is still short after this many looks at `ready` goes on by the general way.
local MOST_LOOKS = 4
-- One less than LANES_READ.
local LAST_LANE_READ = '15'

-- In bytes, which makes about 450 jobs with generated IDs. With the shortest IDs, a longer one could outgrow `unpack`.
local LONGEST_JOURNAL = 32768

-- A completion replaces this many of a record's fields, of which `finished at` is empty until then.
local HEAD_FIELDS = 4

-- The fields of this round's notes for the journal, and the lane that they last named.
local notes, note_count, noted_lane = array_of(3 * (reported_count + wanted) + 5), 0, nil
-- The IDs and new records that have yet to be written, in pairs.
local rewritten, rewritten_count = array_of(2 * (reported_count + wanted)), 0
-- How many slots the round may have freed. Only if its completed jobs share a lane do claims from there count against
-- that.
local freed, sole_lane = reported_count, nil

local function note_lane(lane_id, worker_id)
  local at = note_count
  notes[at + 1], notes[at + 2], notes[at + 3], notes[at + 4] = '', lane_id, now_text, worker_id
  note_count, noted_lane = at + 4, lane_id
end

-- True of extras that ask for nothing to be done when their job completes.
local function is_inert(encoded)
  local extras = extras_of(encoded)
  for name in pairs(extras or {}) do
    if name ~= 'version' and name ~= 'large' then
      return false
    end
  end
  return extras ~= nil
end

-- Completes every reported job and gives true, or changes nothing in Redis.
local function complete_plainly(worker_id)
  local stored = call('HMGET', key.jobs, unpack(ARGV, FIRST_ID, FIRST_ID + reported_count - 1))
  local read, cut, head = struct.unpack, string.sub, 'completed\0\0' .. now_text .. '\0\0'
  local index, results, seen = 0, nil, {}
  for at = FIRST_ID + reported_count, #ARGV, REPORT_LENGTH do
    local lease_token, result = ARGV[at + 1], ARGV[at + 4]
    if ARGV[at + 2] ~= 'completed' then
      return false
    end
    for _ = 1, ARGV[at] do
      local id, record = ARGV[FIRST_ID + index], stored[index + 1]
      local _, status, token, _, entry, _, _, extras, seq, lane_id = pcall(read, 'sssssssss', record)
      local holds = status == 'running' and token == lease_token and tonumber(seq) and not seen[id]
      if not (holds and (extras == '' or is_inert(extras))) then
        return false
      end
      if lane_id ~= noted_lane then
        sole_lane = index == 0 and lane_id
        note_lane(lane_id, worker_id)
      end
      index, seen[id] = index + 1, true
      local started_at_place = #status + #token + #entry + HEAD_FIELDS + 1
      rewritten[2 * index - 1], rewritten[2 * index] = id, head .. cut(record, started_at_place)
      notes[note_count + 1], notes[note_count + 2], notes[note_count + 3], note_count = id, seq, entry, note_count + 3
      if result ~= '' then
        results = results or { 'HSET', key.results }
        results[#results + 1], results[#results + 2] = id, result
      end
    end
  end
  if results then
    call(unpack(results))
  end
  rewritten_count = 2 * reported_count
  return true
end

-- Gives how many entries there were. One that it cannot start is left in `claim.strays`.
local function start_plainly(claim, lane_id, share)
  local reply = redis.pcall('XREADGROUP', 'GROUP', GROUP, claim.worker_id, 'COUNT', text(share),
    'STREAMS', key_of('stream', lane_id), '>')
  if not reply then
    -- Even a read that finds nothing makes the worker a consumer, which must not outlive it.
    call('SADD', key_of('worker-lanes', claim.worker_id), lane_id)
    return 0
  elseif reply.err then
    claim.strays = { lane_id = lane_id }
    return share
  end
  local entries, ids, details, before = reply[1][2], claim.ids, claim.details, claim.count
  local count = #entries
  for index = 1, count do
    local fields = entries[index][2]
    ids[before + index] = fields[1] == 'id' and fields[2] or ''
  end
  local stored = call('HMGET', key.jobs, unpack(ids, before + 1, before + count))
  if lane_id ~= noted_lane then
    note_lane(lane_id, claim.worker_id)
  end
  local read, cut = struct.unpack, string.sub
  local head, started = 'running\0' .. claim.token .. '\0\0', '\0' .. now_text .. '\0'
  local taken, filled = before, rewritten_count
  for index = 1, count do
    local id, record = ids[before + index], stored[index]
    local _, status, _, _, entry, _, attempts, encoded, after = pcall(read, 'sssssss', record)
    local extras = encoded and encoded ~= '' and extras_of(encoded)
    if status == 'pending' and entry == entries[index][1] and (attempts == '0' or tonumber(attempts))
      and (encoded == '' or (extras and not (extras.expiresAt and tonumber(extras.expiresAt) <= now))) then
      -- The rest of the record is kept from the zero byte before the extras, which end in another.
      local rest = cut(record, after - #encoded - 2)
      local attempt = attempts == '0' and '1' or text(attempts + 1)
      record = head .. entry .. started .. attempt .. rest
      taken, filled = taken + 1, filled + 2
      ids[taken], details[taken + 2] = id, attempt == '1' and rest or attempt .. rest
      rewritten[filled - 1], rewritten[filled] = id, record
      notes[note_count + 1], notes[note_count + 2], notes[note_count + 3], note_count = id, '', '', note_count + 3
      if extras and extras.large then
        claim.large = claim.large or {}
        claim.large[taken] = true
      end
    else
      claim.strays = claim.strays or { lane_id = lane_id }
      claim.strays[#claim.strays + 1] = entries[index]
    end
  end
  claim.count, rewritten_count = taken, filled
  if lane_id == sole_lane then
    freed = freed - (taken - before)
  end
  return count
end

-- 'take' for a lane that the worker may take from freely, 'skip' for one that it may not take from, and otherwise nil.
local function verdict_on(claim, lane_id, queue, name, form, has_controls)
  local newest = call('HGET', claim.worker_key, 'unlimited:' .. name)
  local serves_queue = claim.every_queue or call('HEXISTS', claim.worker_key, 'queue:' .. queue) == 1
  local controls = has_controls and call('HMGET', key.controls, 'queue:' .. queue, 'name:' .. name, 'limits:' .. name)
  if not serves_queue or (controls and (controls[1] or controls[2])) then
    return 'skip'
  elseif not newest then
    return call('HEXISTS', claim.worker_key, 'name:' .. name) == 0 and 'skip' or nil
  elseif form == 'keyed' or (controls and controls[3]) then
    return nil
  elseif form == 'v1' then
    return 'take'
  end
  local version = tonumber(string.sub(form, 2))
  return version > tonumber(newest) and 'skip' or not older_lane_id(lane_id, version) and 'take' or nil
end

-- As choosing.lua would, for as long as every lane whose turn it is can be taken from freely. True if it got to the
-- end.
local function claim_plainly(claim)
  local has_controls = call('EXISTS', key.controls) == 1
  for _ = 1, MOST_LOOKS do
    -- The chosen lanes move to the front of the page.
    local offset = claim.passed
    local page = offset == 0 and call('ZRANGE', key.ready, '0', LAST_LANE_READ)
      or call('ZRANGE', key.ready, text(offset), text(offset + LANES_READ - 1))
    local length, passed, chosen, chosen_priority = #page, 0, 0, nil
    for place = 1, length do
      local queue, name, priority, form = string.match(page[place], LANE)
      if chosen == LANES_SERVED or (chosen > 0 and priority ~= chosen_priority) then
        break
      end
      local verdict = verdict_on(claim, page[place], queue, name, form, has_controls)
      if verdict == 'take' then
        chosen, chosen_priority = chosen + 1, priority
        page[chosen] = page[place]
      elseif not verdict then
        return false
      elseif chosen == 0 then
        passed = passed + 1
      end
    end
    if chosen == 0 then
      return length < LANES_READ
    end

    claim.passed = offset + passed
    local left = length - passed
    for place = 1, chosen do
      local lane_id, free = page[place], wanted - claim.count
      local share = place == chosen and free or math.ceil(free / (chosen - place + 1))
      if start_plainly(claim, lane_id, share) < share then
        call('ZREM', key.ready, lane_id)
        left = left - 1
      elseif offset + length > 1 then
        call('ZADD', key.ready, 'XX', next_turn(chosen_priority), lane_id)
      end
      if claim.strays or claim.count == wanted then
        return not claim.strays
      end
    end
    if left == 0 and length < LANES_READ then
      return true
    end
  end
  return false
end

-- True if the journal can wait. It cannot if it has grown long, or if a worker may be waiting for a slot that it frees.
local function save_plainly()
  save_sequence()
  if rewritten_count == 0 then
    return true
  end
  call('HSET', key.jobs, unpack(rewritten, 1, rewritten_count))
  notes[note_count + 1] = ''
  local length = call('APPEND', key.journal, table.concat(notes, '\0', 1, note_count + 1))
  return length < LONGEST_JOURNAL and (freed <= 0 or call('EXISTS', key.blocked) == 0)
end

#!lua flags=allow-oom
-- A worker's round trip: records progress, settles attempts, wakes due jobs and claims.
-- ARGV: see reports.lua.
-- Reply: the claimed jobs' bodies (nil for a large one, which the caller fetches), and last a text with a line each
--   for: 1 if the worker is known, now, wake in (empty for never), the claim's token, the status after each settlement
--   ('-' if refused, and one '+' if all completed), the claimed jobs' IDs, and each one's details: its record from
--   `attempts` on, which may be left empty for a first attempt.
--@include plain-round

local round, round_field, ids_field = ARGV[3], 'round:' .. ARGV[2], 'claimed:' .. ARGV[2]
local claim = {
  worker_id = ARGV[1],
  worker_key = key_of('worker', ARGV[1]),
  token = ARGV[1] .. '.' .. ARGV[2] .. '.' .. round,
  count = 0,
  -- How many lanes at the front of `ready` the worker has been found unable to take from.
  passed = 0,
  ids = array_of(wanted),
  -- From the third place on. The first two are for the lines that go before them.
  details = array_of(wanted + 2),
}

local worker = call('HMGET', claim.worker_key, 'lease', round_field, 'every-queue')
local lease = worker[1]
claim.every_queue = worker[3]
local last_round = tonumber(string.match(worker[2] or '0', '^%d+'))
local is_new = tonumber(round) > last_round

local function answer(statuses, wake_at)
  local count, ids = claim.count, claim.ids
  local wake_in = count < wanted and wake_at and text(math.max(0, wake_at - now)) or ''
  local joined_ids = count == 1 and ids[1] or table.concat(ids, '\t', 1, count)
  if is_new and lease then
    call('HSET', claim.worker_key, round_field, round .. '\n' .. statuses, ids_field, joined_ids)
  end
  if claim.large then
    for place in pairs(claim.large) do
      ids[place] = ''
    end
  end
  claim.details[1] = (lease and '1\n' or '0\n') .. now_text .. '\n' .. wake_in .. '\n' .. claim.token
    .. '\n' .. statuses
  claim.details[2] = joined_ids
  local reply = count > 0 and call('HMGET', key.bodies, unpack(ids, 1, count)) or {}
  reply[count + 1] = table.concat(claim.details, '\n', 1, count + 2)
  return reply
end

-- The short way goes as far as it can, and the general way takes over from there.
local statuses, next_timer, is_done
if is_new and lease and (reported_count == 0 or complete_plainly(claim.worker_id)) then
  statuses, is_done = '+', wanted == 0
  if not is_done then
    next_timer = first_score(key.timers)
    is_done = not (next_timer and next_timer <= now) and claim_plainly(claim)
  end
  local journal_can_wait = save_plainly()
  if is_done and journal_can_wait then
    return answer(statuses, next_timer)
  end
end

--@include journal

if is_done then
  catch_up()
  return answer(statuses, next_timer)
end
catch_up('commit')

--@include commit
--@include timers
--@include settling
--@include choosing

local function claim_again(ids)
  load_jobs(ids)
  for _, id in ipairs(ids) do
    if holds_lease(jobs[id], claim.token) then
      add_to_claim(claim, jobs[id])
    end
  end
  claim.wake_at = now
end

local function claim_anew()
  if claim.strays then
    local lane = lane_of(claim.strays.lane_id)
    claim.passed = 0
    join_lane(claim.worker_id, lane)
    start_delivered(claim, lane, claim.strays)
  end
  if fire_timers() then
    claim.wake_at = now
  end
  if propagate() then
    signal('maintenance', '')
  end
  if lease then
    claim_jobs(claim, wanted)
  end
  if claim.count > 0 then
    call('ZADD', key.workers, text(now + lease), claim.worker_id)
  end
end

local taken_plainly = claim.count
if tonumber(round) == last_round then
  statuses = string.match(worker[2], '\n(.*)$')
  claim_again(split(call('HGET', claim.worker_key, ids_field)))
else
  statuses = statuses or apply_reports(not is_new)
  if is_new and wanted > 0 then
    claim_anew()
  end
end
commit()

for place = taken_plainly + 1, claim.count do
  local job = jobs[claim.ids[place]]
  claim.details[place + 2] = string.match(format_job(job), '^%Z*%z%Z*%z%Z*%z%Z*%z%Z*%z(.*)$')
  if job.extras.large then
    claim.large = claim.large or {}
    claim.large[place] = true
  end
end
next_timer = claim.count < wanted and first_score(key.timers)
if next_timer then
  wake_by(claim, next_timer)
end
return answer(statuses, claim.wake_at)

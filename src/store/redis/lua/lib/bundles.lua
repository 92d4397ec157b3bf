-- Jobs that completed in one round share one member of `bundles`, their IDs joined by tabs, in place of one each in the
-- log of completed jobs. That saves a write to a large sorted set for every job, and its removal. The two sets together
-- are the log, and `bundled` in `meta` counts the IDs in this one.
--
-- Only the short way bundles, so a bundled job has no task. An ID stays in its bundle until retention takes that.
--@include writes

-- A smaller bundle would cost more to take apart than it saves.
local FEWEST_TO_BUNDLE = 4

-- `rounds` has the `time` and the IDs of each.
local function log_completions(rounds)
  local loose, bundles, bundled = {}, {}, 0
  for _, ids in ipairs(rounds) do
    if #ids < FEWEST_TO_BUNDLE then
      for index = 1, #ids do
        append(loose, ids.time, ids[index])
      end
    else
      append(bundles, ids.time, table.concat(ids, '\t'))
      bundled = bundled + #ids
    end
  end
  call_with('ZADD', key_of('finished', 'completed'), loose)
  call_with('ZADD', key.bundles, bundles)
  if bundled > 0 then
    add_to_counter(key.meta, 'bundled', bundled)
  end
end

local function bundled_count()
  -- The count must not outlast the set, even if that is lost.
  if call('EXISTS', key.bundles) == 0 then
    call('HDEL', key.meta, 'bundled')
  end
  return tonumber(call('HGET', key.meta, 'bundled')) or 0
end

-- Sets of IDs, by the time of their bundles.
local bundled_at = {}

local function is_bundled(job)
  local time = job.finished_at
  if not bundled_at[time] then
    bundled_at[time] = {}
    for _, bundle in ipairs(call('ZRANGEBYSCORE', key.bundles, time, time)) do
      for _, id in ipairs(split(bundle)) do
        bundled_at[time][id], budget = true, budget - 0.02
      end
    end
  end
  return bundled_at[time][job.id]
end

-- Takes a bundle out, and gives its IDs.
local function unbundle(bundle, time)
  local ids = split(bundle)
  call('ZREM', key.bundles, bundle)
  add_to_counter(key.meta, 'bundled', -#ids)
  bundled_at[time] = nil
  return ids
end

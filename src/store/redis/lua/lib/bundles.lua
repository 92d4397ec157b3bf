-- Jobs that completed in one round share one member of `bundles`, their IDs joined by tabs, in place of one each in the
-- log of completed jobs. That saves a write to a large sorted set for every job, and its removal. The two sets together
-- are the log, and `bundled` in `meta` counts the IDs in this one.
--
-- Only the short way bundles, and a completed job cannot be retried. So a bundled job has no task, and stays in its
-- bundle until retention takes it.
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
  return tonumber(call('HGET', key.meta, 'bundled')) or 0
end

local function is_bundled(job)
  for _, bundle in ipairs(call('ZRANGEBYSCORE', key.bundles, job.finished_at, job.finished_at)) do
    if string.find('\t' .. bundle .. '\t', '\t' .. job.id .. '\t', 1, true) then
      return true
    end
  end
  return false
end

-- Takes out and gives the bundled IDs that are among the log's oldest `limit` from no later than `latest`. The rest of
-- a bundle that fits only in part become loose.
local function take_bundled(latest, limit)
  local log, taken, spare = key_of('finished', 'completed'), {}, {}
  while #taken < limit do
    local bundle, time = unpack(call('ZRANGEBYSCORE', key.bundles, '-inf', latest, 'WITHSCORES', 'LIMIT', '0', '1'))
    local most = bundle and limit - call('ZCOUNT', log, '-inf', '(' .. time) or 0
    if #taken >= most then
      break
    end
    call('ZREM', key.bundles, bundle)
    for id in string.gmatch(bundle, '[^\t]+') do
      if #taken < most then
        taken[#taken + 1] = id
      else
        append(spare, time, id)
      end
    end
    if #spare > 0 then
      break
    end
  end
  call_with('ZADD', log, spare)
  if #taken > 0 then
    add_to_counter(key.meta, 'bundled', -#taken - #spare / 2)
  end
  return taken
end

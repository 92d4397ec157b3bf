-- Removes finished jobs and batches, oldest first, from the logs that order them by when they finished.
--@include commit

-- The logs that `finished` and `maxFinished` apply to, and those that `dead` applies to.
local BRIEF_LOGS = { 'completed', 'cancelled', 'expired', 'skipped' }
local LONG_LOGS = { 'dead', 'stranded' }
-- Removing a job takes about half the work of a transition.
local REMOVAL_COST = 0.5

local removed_jobs = 0

local function unlink_from_workflow(node)
  local ref = ref_of(node)
  if node.extras.when then
    for _, parent in ipairs(parents_of(node)) do
      budget = budget - 0.2
      call('ZREM', key_of('dependents', parent), ref)
    end
    call('HDEL', key.parents, ref)
  end
  if node.extras.dependents then
    call('UNLINK', key_of('dependents', ref))
  end
end

-- A node's recorded task must run before the node goes, or its dependents would never hear how it ended.
local function has_task(node)
  local may_have = node.extras.when or node.extras.dependents or not node.lane
  return may_have and (is_task[ref_of(node)] or call('ZSCORE', key.tasks, ref_of(node)))
end

-- The jobs have been loaded.
local function remove_jobs(ids)
  local gone, emptied, needed, handled = {}, {}, {}, {}
  for _, id in ipairs(ids) do
    local job = jobs[id]
    local batch = job and batch_of(job)
    if batch and needed[batch] == nil then
      needed[batch] = is_needed(batch) or false
    end
    if not (job and has_task(job)) then
      handled[#handled + 1] = id
      if batch and needed[batch] then
        set_extra(batch, 'aside', true)
      elseif job and not is_needed(job) then
        unlink_from_workflow(job)
        if job.correlation ~= '' then
          append(later('ZREM', key_of('correlation', job.correlation)), id)
        end
        if batch then
          append(later('ZREM', key_of('members', batch.id)), id)
          emptied[batch] = true
        end
        set_status(job, false)
        jobs[id], gone[#gone + 1] = false, id
      end
    end
  end
  for _, hash in ipairs({ key.bodies, key.results, key.errors, key.progress }) do
    call_with('HDEL', hash, gone)
  end
  removed_jobs = removed_jobs + #gone
  save()
  for batch in pairs(emptied) do
    if call('EXISTS', key_of('members', batch.id)) == 0 then
      return_to_log(batch)
    end
  end
  return handled
end

local function remove_batches(ids)
  local handled = {}
  for _, id in ipairs(ids) do
    local batch = get_batch(id)
    if not (batch and has_task(batch)) then
      handled[#handled + 1] = id
      if batch and not is_needed(batch) and call('EXISTS', key_of('members', id)) == 0 then
        unlink_from_workflow(batch)
        set_status(batch, false)
        batches[id] = false
      end
    end
  end
  save()
  return handled
end

-- Takes out and gives the bundled IDs that are among the oldest `limit` completed jobs from no later than `latest`. The
-- rest of a bundle that fits only in part become loose.
local function take_bundled(latest, limit)
  local log, taken, spare = key_of('finished', 'completed'), {}, {}
  while #taken < limit and #spare == 0 do
    local bundle, time = unpack(call('ZRANGEBYSCORE', key.bundles, '-inf', latest, 'WITHSCORES', 'LIMIT', '0', '1'))
    local most = bundle and limit - call('ZCOUNT', log, '-inf', '(' .. time) or 0
    if #taken >= most then
      break
    end
    local ids = unbundle(bundle, time)
    load_jobs(ids)
    for _, id in ipairs(ids) do
      -- A job that was set aside as corrupt has gone on to another place in the logs.
      local belongs = jobs[id] and jobs[id].status == 'completed' and jobs[id].finished_at == time
      if belongs and #taken < most then
        taken[#taken + 1] = id
      elseif belongs then
        append(spare, time, id)
      end
    end
  end
  call_with('ZADD', log, spare)
  return taken
end

-- Deals with up to `most` of a log's entries from no later than `latest`. What is still needed leaves the log too.
-- Gives how many it dealt with, and whether it left any of those that it was asked for.
local function sweep(log, latest, most)
  local affordable = math.max(0, math.floor(budget / REMOVAL_COST))
  local limit = math.min(most, affordable)
  local ids = log == 'completed' and take_bundled(latest, limit) or {}
  local loose = members_up_to(key_of('finished', log), latest, limit - #ids)
  for _, id in ipairs(loose) do
    ids[#ids + 1] = id
  end
  if #ids == 0 then
    return 0, limit == 0
  end
  budget = budget - #ids * REMOVAL_COST
  if log ~= 'batches' then
    load_jobs(loose)
  end
  local handled = (log == 'batches' and remove_batches or remove_jobs)(ids)
  if #loose > 0 then
    call_with('ZREM', key_of('finished', log), handled)
  end
  return #handled, #handled < #ids or (#ids == limit and limit < most)
end

-- True if there may be more.
local function sweep_by_age(logs, age)
  local more = false
  for _, log in ipairs(logs) do
    more = select(2, sweep(log, text(now - age), math.huge)) or more
  end
  return more
end

-- The log whose first entry is oldest, and the time of the oldest entry among the others.
local function oldest_log(logs)
  local oldest, oldest_time, runner_up = nil, math.huge, math.huge
  for _, log in ipairs(logs) do
    local time = first_score(key_of('finished', log)) or math.huge
    if log == 'completed' then
      time = math.min(time, first_score(key.bundles) or math.huge)
    end
    if time < oldest_time then
      oldest, oldest_time, runner_up = log, time, oldest_time
    else
      runner_up = math.min(runner_up, time)
    end
  end
  return oldest, runner_up == math.huge and '+inf' or text(runner_up)
end

-- True if there may be more.
local function sweep_by_count(logs, most)
  local excess = -most
  for _, log in ipairs(logs) do
    excess = excess + call('ZCARD', key_of('finished', log)) + (log == 'completed' and bundled_count() or 0)
  end
  while excess > 0 do
    local log, latest = oldest_log(logs)
    if not log then
      break
    end
    local handled, more = sweep(log, latest, excess)
    if more then
      return true
    end
    excess, budget = excess - handled, budget - 2
  end
  return false
end

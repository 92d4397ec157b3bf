-- Carries a node's change to its members, parents and dependents, within the budget.
--
-- A task only names a node. Running it brings everything around that node into line with how the node stands now, so
-- it can be cut short, repeated, or overtaken by a retry. What does not fit is left in `tasks` for any worker.
--@include bundles
--@include judging

local PAGE = 250

local function page_size()
  return math.max(1, math.min(PAGE, math.floor(budget)))
end

local function is_needed(node)
  return not is_finished(node) or (node.extras.dependents and call('HEXISTS', key.pins, ref_of(node)) == 1)
end

-- Retention drops a node that is still needed from its log. This puts it back.
local function return_to_log(node)
  local log = log_of(node)
  if log ~= 'completed' or not is_bundled(node) then
    call('ZADD', key_of('finished', log), node.finished_at, node.id)
  end
end

local function unpin_parents(node)
  for _, ref in ipairs(parents_of(node)) do
    budget = budget - 0.2
    local parent = add_to_counter(key.pins, ref, -1) <= 0 and get_node(ref)
    if parent and is_finished(parent) then
      return_to_log(parent)
      if parent.extras.aside then
        add_task(ref)
      end
    end
  end
  set_extra(node, 'pinning', nil)
end

-- Calls `visit` on each member from the batch's cursor on, and clears the cursor at the end.
local function each_member(batch, cursor, visit)
  while batch[cursor] and budget > 0 do
    local limit = page_size()
    local members = key_of('members', batch.id)
    local ids = call('ZRANGEBYSCORE', members, '(' .. batch[cursor], '+inf', 'LIMIT', '0', text(limit))
    budget = budget - #ids
    touch(batch)
    load_jobs(ids)
    for _, id in ipairs(ids) do
      if jobs[id] then
        visit(jobs[id])
      end
    end
    batch[cursor] = #ids == limit and text(call('ZSCORE', members, ids[limit])) or nil
  end
end

local function update_members(batch)
  each_member(batch, 'walk', function(job)
    if batch.cancelling then
      if not is_finished(job) then
        cancel(job)
      end
    elseif job.extras.held then
      judge_job(job)
    end
  end)
  batch.cancelling = batch.walk and batch.cancelling
  finish_batch_if_done(batch)
  if batch.extras.aside and not is_needed(batch) then
    set_extra(batch, 'aside', nil)
    batch.restore = '0'
  end
  each_member(batch, 'restore', function(job)
    if is_finished(job) then
      return_to_log(job)
    end
  end)
  return not (batch.walk or batch.restore)
end

local function load_jobs_among(edges)
  local ids = {}
  for index = 1, #edges, 2 do
    ids[#ids + 1] = string.match(edges[index], '^job:(.*)$')
  end
  load_jobs(ids)
end

-- Moves a page of edges from the outcome that they had `seen` to the parent's present one. True if none is left.
local function update_edges(dependents, seen, outcome)
  local limit = page_size()
  local edges = call('ZRANGEBYSCORE', dependents, text(seen * EDGE), '(' .. text((seen + 1) * EDGE),
    'WITHSCORES', 'LIMIT', '0', text(limit))
  budget = budget - #edges / 2
  load_jobs_among(edges)
  local moved = {}
  for index = 1, #edges, 2 do
    append(moved, text(edges[index + 1] + (outcome - seen) * EDGE), edges[index])
    local node = get_node(edges[index])
    if node and node.extras.when then
      count_parent(node, seen, -1)
      count_parent(node, outcome, 1)
      if not node.lane then
        judge_batch(node)
      elseif node.extras.held then
        -- A cancel must not set off the members that it has yet to reach.
        local batch = batch_of(node)
        if not (batch and batch.cancelling and node.status == 'waiting') then
          judge_job(node)
        end
      end
    end
  end
  call_with('ZADD', dependents, moved)
  return #edges < limit * 2
end

local function update_dependents(node)
  local dependents, outcome = key_of('dependents', ref_of(node)), outcome_of(node)
  for seen = OPEN, FAILED do
    while seen ~= outcome and not update_edges(dependents, seen, outcome) do
      if budget <= 0 then
        return false
      end
    end
  end
  return true
end

-- True if the task is done.
local function run_task(node)
  budget = budget - 0.2
  if not node.lane and not update_members(node) then
    return false
  end
  if node.extras.pinning and is_finished(node) then
    unpin_parents(node)
  end
  return not node.extras.dependents or update_dependents(node)
end

-- Runs this script's tasks, and records those that it has no budget for. True if there were any such.
local function propagate()
  while tasks[next_task] and budget > 0 do
    local ref = tasks[next_task]
    next_task, is_task[ref] = next_task + 1, nil
    local node = get_node(ref)
    if node and not run_task(node) then
      add_task(ref)
    end
  end
  if not tasks[next_task] then
    return false
  end
  local left = {}
  for index = next_task, #tasks do
    append(left, text(next_in_sequence()), tasks[index])
  end
  call_with('ZADD', key.tasks, left)
  tasks, next_task, is_task = {}, 1, {}
  return true
end

-- Takes up recorded tasks. True if there are yet more.
local function resume_tasks()
  local limit = 100
  local recorded = call('ZRANGE', key.tasks, '0', text(limit - 1))
  call_with('ZREM', key.tasks, recorded)
  for _, ref in ipairs(recorded) do
    add_task(ref)
  end
  return #recorded == limit
end

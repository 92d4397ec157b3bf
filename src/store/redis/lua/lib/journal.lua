-- The short way through a round writes only records, and notes in the journal what else follows from them: for indexes,
-- counts, the log of finished jobs, slots, streams and the worker's lease. Doing that for a few hundred jobs at once
-- takes a fraction of the commands. Every script that needs any of them calls catch_up first, so no caller sees them
-- behind.
--
-- The journal is notes, whose fields each end in a zero byte:
--   '', lane, time, worker ID              holds for the notes that follow
--   ID, '', ''                             the job started
--   ID, sequence number, stream entry      the job completed
--@include bundles
--@include indexes
--@include slots
--@include streams

-- What each lane's notes add up to. A job that both started and completed never enters the index of running jobs.
local function sum_up(journal)
  local sums, rounds, claimed_at = {}, {}, {}
  local read, at, length = struct.unpack, 1, #journal
  while at <= length do
    local _, lane_id, time, worker_id, id, seq, entry
    _, lane_id, time, worker_id, at = read('ssss', journal, at)
    local sum = sums[lane_id]
      or { started = {}, running = {}, stopped = {}, completed = {}, entries = {}, workers = {} }
    local started, running, completed, entries = sum.started, sum.running, sum.completed, sum.entries
    local starts, completions = #started, #entries
    local earlier_starts, earlier_completions, logged = starts, completions, nil
    while at <= length do
      local after
      id, seq, entry, after = read('sss', journal, at)
      if id == '' then
        break
      elseif entry == '' then
        starts = starts + 1
        started[starts], running[id] = id, true
      else
        completions, logged = completions + 1, logged or { time = time }
        entries[completions], completed[2 * completions - 1], completed[2 * completions] = entry, seq, id
        logged[completions - earlier_completions] = id
        if running[id] then
          running[id] = false
        else
          sum.stopped[#sum.stopped + 1] = id
        end
      end
      at = after
    end
    sums[lane_id] = sum
    if starts > earlier_starts then
      sum.workers[worker_id], claimed_at[worker_id] = true, time
    end
    if logged then
      sum.completed_at, rounds[#rounds + 1] = time, logged
    end
  end
  return sums, rounds, claimed_at
end

local function apply_sum(lane, sum)
  local still_running, running = {}, {}
  for id, is_running in pairs(sum.running) do
    still_running[#still_running + 1] = is_running and id or nil
  end
  if #still_running > 0 then
    for index, seq in ipairs(call('ZMSCORE', key_of('index', 'pending:' .. lane.kind), unpack(still_running))) do
      if seq then
        append(running, seq, still_running[index])
      end
    end
  end
  lane.index_moves = {
    pending = { added = {}, removed = sum.started },
    running = { added = running, removed = sum.stopped },
    completed = { added = sum.completed, removed = {} },
  }
  lane.spent_entries = sum.entries
  save_indexes(lane)
  delete_spent_entries(lane)
  change_slots(lane.name, #sum.started - #sum.entries)
  for worker_id in pairs(sum.workers) do
    call('SADD', key_of('worker-lanes', worker_id), lane.id)
  end
end

local function apply_journal(journal)
  local sums, rounds, claimed_at = sum_up(journal)
  local successes = {}
  for lane_id, sum in pairs(sums) do
    local lane = lane_of(lane_id)
    -- Only a corrupt record names no lane, and it is set aside when it is next read.
    if lane then
      apply_sum(lane, sum)
    end
    if lane and sum.completed_at and tonumber(sum.completed_at) > (successes[lane.name] or 0) then
      successes[lane.name] = tonumber(sum.completed_at)
      call('HSET', key.successes, lane.name, sum.completed_at)
    end
  end
  for worker_id, time in pairs(claimed_at) do
    local lease = call('HGET', key_of('worker', worker_id), 'lease')
    call('ZADD', key.workers, text(time + (lease or 0)), worker_id)
  end
  log_completions(rounds)
end

local has_caught_up = false

-- Only the first call of a script does anything. Its `purpose` is nil, or:
--   'commit'  The script is sure to commit, which saves the slots. One that it takes again before then wakes no one.
--   'read'    The script only reads, and has no shebang, so that it also runs while Redis refuses writes. The journal
--             then stays unapplied.
local function catch_up(purpose)
  local journal = not has_caught_up and (purpose == 'read' and redis.pcall or call)('GETDEL', key.journal)
  has_caught_up = true
  if type(journal) == 'string' then
    apply_journal(journal)
    if purpose ~= 'commit' then
      save_slots()
      send_signals()
    end
  end
end

-- The jobs and batches that this script has in hand. Changes are made in memory and saved together at the end.
--@include gathering
--@include job
--@include journal

catch_up()

-- By ID. False means known to be absent.
local jobs, batches = {}, {}
-- In the order of their first change. Until it is saved, each has in `was` its stored status (false for a new one).
local changed = {}

-- Set by corruption.lua, which needs the transitions that are built on this file.
local salvage

local function fetch_jobs(ids)
  local records = call('HMGET', key.jobs, unpack(ids))
  for index = 1, #ids do
    local id, record = ids[index], records[index]
    if jobs[id] == nil then
      jobs[id] = record and (parse_job(id, record) or salvage(id))
    end
  end
end

-- Reads up to a few thousand jobs into `jobs` with one command.
local function load_jobs(ids)
  if #ids > 0 then
    fetch_jobs(ids)
  end
end

local function get_job(id)
  if jobs[id] == nil then
    fetch_jobs({ id })
  end
  return jobs[id]
end

local function get_batch(id)
  if batches[id] == nil then
    local record = call('HGET', key.batches, id)
    local ok, batch = pcall(cjson.decode, record)
    batches[id] = ok and type(batch) == 'table' and batch
  end
  return batches[id]
end

-- A node is a job or a batch, and its reference is job:ID or batch:ID. Only a job has a lane.
local function ref_of(node)
  return (node.lane and 'job:' or 'batch:') .. node.id
end

local function get_node(ref)
  local kind, id = string.match(ref, '^(%l+):(.*)$')
  if kind == 'job' then
    return get_job(id)
  end
  return get_batch(id)
end

local function is_finished(node)
  return node.finished_at ~= ''
end

-- Call this before changing a node.
local function touch(node)
  if node.was == nil then
    node.was = node.status
    changed[#changed + 1] = node
  end
end

local function set_status(node, status)
  touch(node)
  node.status = status
end

local function set_extra(node, name, value)
  if node.extras[name] == value then
    return
  end
  touch(node)
  if node.encoded_extras then
    local own = {}
    for shared_name, shared_value in pairs(node.extras) do
      own[shared_name] = shared_value
    end
    node.extras, node.encoded_extras = own, nil
  end
  node.extras[name] = value
end

-- The retention log that a finished node belongs in.
local function log_of(node)
  return not node.lane and 'batches' or node.extras.stranded and 'stranded' or node.status
end

-- `job.status` is false until it has been placed.
local function new_job(id, lane, max_attempts, correlation, traceparent, encoded_extras)
  local job = {
    id = id,
    was = nil,
    status = false,
    attempts = '0',
    max_attempts = max_attempts,
    run_at = now_text,
    started_at = '',
    finished_at = '',
    entry = '',
    token = '',
    seq = text(next_in_sequence()),
    created_at = now_text,
    lane = lane,
    correlation = correlation,
    traceparent = traceparent,
    extras = extras_of(encoded_extras),
    encoded_extras = encoded_extras,
  }
  jobs[id] = job
  touch(job)
  return job
end

local function save_batch(batch, was)
  if batch.status then
    append(later('HSET', key.batches), batch.id, cjson.encode(batch))
  else
    append(later('HDEL', key.batches), batch.id)
  end
  if was and was ~= batch.status then
    append(later('ZREM', key_of('batch-index', was)), batch.id)
  end
  if batch.status and was ~= batch.status then
    append(later('ZADD', key_of('batch-index', batch.status)), batch.seq, batch.id)
  end
end

-- Writes each changed node, or deletes one whose status is false, and keeps the indexes and logs in step.
local function save_nodes()
  if #changed == 0 then
    return
  end
  local records, logs = later('HSET', key.jobs), {}
  local filled = #records
  for index = 1, #changed do
    local node = changed[index]
    local was, status, lane = node.was, node.status, node.lane
    node.was = nil
    if not lane then
      save_batch(node, was)
    else
      if status then
        records[filled + 1], records[filled + 2], filled = node.id, format_job(node), filled + 2
      else
        append(later('HDEL', key.jobs), node.id)
      end
      if was and was ~= status then
        leave_index(lane, was, node.id)
      end
      if status and was ~= status then
        enter_index(lane, status, node.id, node.seq)
      end
    end
    -- A job that was already completed is in its log, perhaps in a bundle.
    if status and node.finished_at == now_text and not (lane and was == 'completed' and status == was) then
      local log = log_of(node)
      logs[log] = logs[log] or later('ZADD', key_of('finished', log))
      append(logs[log], now_text, node.id)
    end
  end
  changed = {}
end

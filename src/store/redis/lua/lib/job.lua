-- A record as a table.
--@include record

local FINISHED = { completed = true, dead = true, cancelled = true, expired = true, skipped = true }
local UNFINISHED = { waiting = true, scheduled = true, pending = true, running = true, retrying = true }

local RECORD = 'ssssssssssssss'

-- Numbers stay text, since most are only written back. Gives nil for a record that is corrupt.
local function parse_job(id, record)
  local is_whole, status, token, finished_at, entry, started_at, attempts, encoded, seq, lane_id, max_attempts, run_at,
    created_at, correlation, traceparent = pcall(struct.unpack, RECORD, record)
  if not (is_whole and (UNFINISHED[status] or FINISHED[status]) and tonumber(seq) and tonumber(attempts)
    and tonumber(max_attempts)) then
    return nil
  end
  local lane, extras = lanes[lane_id] or lane_of(lane_id), extras_of(encoded)
  if not (lane and extras) then
    return nil
  end
  return {
    id = id,
    -- nodes.lua fills this in. Naming it here sizes the table once.
    was = nil,
    status = status,
    attempts = attempts,
    max_attempts = max_attempts,
    run_at = run_at == '' and created_at or run_at,
    started_at = started_at,
    finished_at = finished_at,
    entry = entry,
    token = token,
    seq = seq,
    created_at = created_at,
    lane = lane,
    -- Empty for a job whose correlation ID is its own ID.
    correlation = correlation,
    traceparent = traceparent,
    extras = extras,
    encoded_extras = encoded,
  }
end

local function format_job(job)
  local encoded = job.encoded_extras or (next(job.extras) and cjson.encode(job.extras) or '')
  local run_at = job.run_at == job.created_at and '' or job.run_at
  return job.status .. '\0' .. job.token .. '\0' .. job.finished_at .. '\0' .. job.entry .. '\0'
    .. job.started_at .. '\0' .. job.attempts .. '\0' .. encoded .. '\0' .. job.seq .. '\0' .. job.lane.id .. '\0'
    .. job.max_attempts .. '\0' .. run_at .. '\0' .. job.created_at .. '\0' .. job.correlation .. '\0'
    .. job.traceparent .. '\0'
end

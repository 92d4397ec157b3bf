-- The short way to store new jobs, for the usual case: none has a batch, an option or a limit key, so each goes
-- straight into a stream. It must leave Redis as adding.lua would. A job that an idle worker waits for comes this way,
-- so it is one function that makes few others.
--@include arrivals
--@include entries
--@include ready

-- Stores all the jobs and gives true, or changes nothing.
local function add_plainly(ids_at)
  local total = tonumber(ARGV[ids_at])
  local bodies_at = ids_at + total
  local stored = call('HMGET', key.jobs, unpack(ARGV, ids_at + 1, bodies_at))
  local bodies, seen = array_of(2 * total), total > 1 and {}
  for index = 1, total do
    local id = ARGV[ids_at + index]
    if stored[index] or (seen and seen[id]) then
      return false
    elseif seen then
      seen[id] = true
    end
    bodies[2 * index - 1], bodies[2 * index] = id, ARGV[bodies_at + index]
  end

  -- `pending` has each lane's sequence numbers and IDs, and `woken` the name whose lane has just become ready ('' for
  -- several).
  local records, pending, woken, index = array_of(2 * total), {}, nil, 0
  for described_at = bodies_at + total + 1, #ARGV do
    local count, lane_id, max_attempts, correlation, traceparent, extras =
      struct.unpack(DESCRIPTION, ARGV[described_at])
    local stream, indexed = key_of('stream', lane_id), pending[lane_id] or {}
    local filled = #indexed
    local tail = '\0' .. lane_id .. '\0' .. max_attempts .. '\0\0' .. now_text .. '\0' .. correlation .. '\0'
      .. traceparent .. '\0'
    for _ = 1, count do
      index, filled, sequence = index + 1, filled + 2, sequence + 1
      local id, seq = ARGV[ids_at + index], text(sequence)
      local entry = add_entry(stream, lane_id, id, correlation, traceparent)
      records[2 * index - 1] = id
      records[2 * index] = 'pending\0\0\0' .. entry .. '\0\0' .. '0\0' .. extras .. '\0' .. seq .. tail
      indexed[filled - 1], indexed[filled] = seq, id
      if filled == 2 then
        local name, priority = string.match(lane_id, ':([^:]+):([^:]+)')
        pending[lane_id] = indexed
        if call('ZADD', key.ready, 'NX', next_turn(priority), lane_id) == 1 then
          woken = (woken == nil or woken == name) and name or ''
        end
      end
    end
    if correlation ~= '' then
      call('ZADD', key_of('correlation', correlation), unpack(indexed, filled - 2 * count + 1, filled))
    end
  end

  call('HSET', key.jobs, unpack(records))
  call('HSET', key.bodies, unpack(bodies))
  for lane_id, indexed in pairs(pending) do
    local field = 'pending:' .. string.match(lane_id, '^[^:]+:[^:]+')
    call('ZADD', key_of('index', field), unpack(indexed))
    call('HINCRBY', key.counts, field, #indexed == 2 and '1' or text(#indexed / 2))
  end
  save_sequence()
  if woken then
    call('XADD', key.signals, 'MAXLEN', '~', SIGNALS_KEPT, '*', 'work', woken)
  end
  return true
end

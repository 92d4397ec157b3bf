-- A job's record, fourteen fields of text that each end in a zero byte, which `struct` splits faster than a pattern
-- could.
-- ../../record.ts and ../../exchange.ts read the same form, and the short ways (plain-*.lua) write it too.
--   status, lease token, finished at, stream entry, started at, attempts, extras, sequence number, lane, max attempts,
--   run at (empty if it is the next), created at, correlation ID, traceparent
-- What a start or a completion changes comes first, so that they can leave the rest unread.
--@include context

local lanes = {}
local LANE = '^([^:]+):([^:]+):(%-?%d+):(%w+)$'

-- A lane is QUEUE:NAME:PRIORITY:vVERSION, or QUEUE:NAME:PRIORITY:keyed for jobs with a limit key. Its kind is
-- QUEUE:NAME. Names arrive with their colons escaped.
local function lane_of(id)
  local lane = lanes[id]
  if lane then
    return lane
  end
  local queue, name, priority, form = string.match(id, LANE)
  if not queue then
    return nil
  end
  lane = {
    id = id,
    queue = queue,
    name = name,
    kind = queue .. ':' .. name,
    priority = tonumber(priority),
    keyed = form == 'keyed',
    version = tonumber(string.sub(form, 2)) or 1,
    stream = key_of('stream', id),
    spent_entries = {},
    index_moves = {},
  }
  lanes[id] = lane
  return lane
end

-- Extras are the fields that most jobs lack, as JSON. Jobs with equal text share one table, so use set_extra.
local decoded_extras = { [''] = {} }

local function extras_of(encoded)
  local extras = decoded_extras[encoded]
  if not extras then
    local ok, value = pcall(cjson.decode, encoded)
    extras = ok and type(value) == 'table' and value or nil
    decoded_extras[encoded] = extras
  end
  return extras
end


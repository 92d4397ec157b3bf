-- Every key of a namespace. docs/redis.md describes them, and ../../keys.ts names the few that are read directly.
--
-- Each script declares two keys: KEYS[1], the meta hash, and KEYS[2], which never exists. For as long as the slot is
-- moving, the node that it leaves answers that pair with TRYAGAIN or ASK, and the node that it goes to with TRYAGAIN or
-- MOVED. So no script can start and then fail on a key that is on the other node.

local prefix = string.sub(KEYS[1], 1, -#'meta' - 1)

local key = {
  meta = KEYS[1],
  jobs = prefix .. 'jobs',
  bodies = prefix .. 'bodies',
  results = prefix .. 'results',
  errors = prefix .. 'errors',
  progress = prefix .. 'progress',
  journal = prefix .. 'journal',
  counts = prefix .. 'counts',
  bundles = prefix .. 'bundles',
  successes = prefix .. 'successes',
  timers = prefix .. 'timers',
  lanes = prefix .. 'lanes',
  ready = prefix .. 'ready',
  slots = prefix .. 'slots',
  blocked = prefix .. 'blocked',
  controls = prefix .. 'controls',
  overrides_seen = prefix .. 'overrides-seen',
  holders = prefix .. 'holders',
  batches = prefix .. 'batches',
  open_batches = prefix .. 'open-batches',
  parents = prefix .. 'parents',
  pins = prefix .. 'pins',
  tasks = prefix .. 'tasks',
  workers = prefix .. 'workers',
  signals = prefix .. 'signals',
  schedules = prefix .. 'schedules',
  schedule_kinds = prefix .. 'schedule-kinds',
  catalog = prefix .. 'catalog',
  api_keys = prefix .. 'api-keys',
}

-- A key of which there are many, by family:
--   index:STATUS:KIND   finished:LOG       correlation:ID      stream:LANE      line:LANE:KEY
--   turns:LANE          blocked:LANE       throttled:LANE      newer:LANE       rate:BUCKET
--   unique:NAME:KEY     members:BATCH      batch-index:STATUS  dependents:NODE  receipt:ID
--   worker:ID           worker-lanes:ID    schedule:ID         slots-due:KIND
--   catalog:NAME        api-key:ID         note:ID             points:PAGE      series:SOURCE
--   series-usage:SOURCE
local function key_of(family, name)
  return prefix .. family .. ':' .. name
end

local GROUP = 'workers'

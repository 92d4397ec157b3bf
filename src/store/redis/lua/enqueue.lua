#!lua
-- Stores jobs, alone or as members of a batch.
-- ARGV: `plain` if no job has a batch, options or a limit key, receipt ID, batch ID, the adding member's ID, its token
--   (each may be empty), then the jobs (see arrivals.lua).
-- Reply: 0 from the short way, which refuses nothing. Otherwise, as JSON: { refusals }, or { closed: why } if the batch
--   takes no members.
--@include plain-adding

local JOBS_AT = 6

if ARGV[1] == 'plain' and add_plainly(JOBS_AT) then
  return 0
end

--@include commit
--@include adding
--@include receipts

local receipt, batch_id, member_id, member_token = unpack(ARGV, 2, 5)

local function why_closed(batch)
  if not batch then
    return 'unknown'
  elseif batch.cancelled then
    return 'cancelled'
  elseif member_id == '' then
    return batch.state ~= 'open' and 'sealed'
  end
  local member = get_job(member_id)
  return not (holds_lease(member, member_token) and member.extras.batch == batch_id) and 'lease'
end

local earlier = earlier_reply(receipt)
if earlier then
  return earlier
end

local batch = batch_id ~= '' and get_batch(batch_id)
local closed = batch_id ~= '' and why_closed(batch)
local refusals = not closed and add_jobs(JOBS_AT, batch) or nil
commit()
return reply_with_receipt(receipt, { closed = closed or nil, refusals = refusals })

-- A run is a group's solve, or a job for its offers. It waits for its parts in a thread, and holds no lease:
-- a lease would take up room that its parts need. It keeps putting off the time at which its key is due
-- instead, so a run that dies is started anew.
local step, key, token, now = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local is_job = has_prefix(key, JOB)

local function fail(message)
  if is_job then return close_job(key, 'failed', 'error', message) end
  redis.call('HSET', key, 'failure', message)
  -- With no plan to wait for, the hand-over shares out by rule.
  redis.call('HSETNX', key, 'target_id', token)
end

if step == 'start' then
  if redis.call('HGET', key, 'lease') ~= ARGV[5] then return redis.call('HGET', key, 'run') == token end
  local again_at = release(key)
  if redis.call('HEXISTS', key, 'run') == 1 and redis.call('HINCRBY', key, 'crashes', 1) >= JOB_ATTEMPTS then
    fail('The workers that were solving it stopped answering.')
    if is_job then return false end
  end
  redis.call('HSET', key, 'run', token)
  if again_at < math.huge then redis.call('HSET', key, 'again_at', again_at) end
  redis.call('ZADD', DUE, now + RUN_LEASE_SECONDS, key)
  return true
end

if step == 'end' then redis.call('DEL', RUN_REQUESTS .. token, PART_RESULTS .. token) end
local held = redis.call('HMGET', key, 'run', 'lease', 'again_at', 'group_id')
if held[1] ~= token or held[2] then return false end
if step == 'renew' then
  redis.call('ZADD', DUE, now + RUN_LEASE_SECONDS, key)
  redis.call('EXPIRE', RUN_REQUESTS .. token, PART_KEPT_SECONDS)
  return true
end

local next_at, message = tonumber(ARGV[5]), ARGV[6]
set_fields(key, 7)
redis.call('HDEL', key, 'run', 'again_at', 'crashes', 'failure')
redis.call('ZREM', DUE, key)
if message ~= '' then
  fail(message)
elseif is_job then
  close_job(key, 'done', 'group_id', held[4])
end
if not is_job then
  want_work(key, math.min(next_at, tonumber(held[3]) or next_at))
  want_work(HANDOVER .. held[4], now)
end
return true

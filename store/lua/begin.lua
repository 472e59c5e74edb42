-- Starts a leased solve, once, and gives the fields named from ARGV[5] on.
local key, lease, worker, now = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local held = redis.call('HMGET', key, 'lease', 'started_at', 'solve_limit', 'queued_job', 'running_jobs',
  'ready_at')
if held[1] ~= lease or held[2] then return false end

if not site_id_of(key) then
  redis.call('HSET', key, 'status', 'running')
elseif not held[6] or tonumber(held[6]) > now then
  release(key)
  want_plan(key, now)
  return false
elseif held[4] then
  redis.call('HSET', held[4], 'status', 'running')
  redis.call('HSET', key, 'running_jobs', (held[5] or '') .. ' ' .. held[4])
end
redis.call('HSET', key, 'started_at', ARGV[4], 'holder', worker)
-- This solve reads every input so far.
redis.call('HDEL', key, 'again_at', 'queued_job')
redis.call('ZADD', LEASES, now + tonumber(held[3]) + QUEUED_LEASE_SECONDS, key)
return redis.call('HMGET', key, unpack(ARGV, 5))

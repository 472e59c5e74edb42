-- Marks a leased solve as under way, and gives the values of `fields`, whose names are apart by spaces.
-- Gives false if the site has lost an input since it fell due.
local function start_solve(key, worker, now, fields)
  local held = redis.call('HMGET', key, 'solve_limit', 'queued_job', 'running_jobs', 'ready_at')
  if not site_id_of(key) then
    redis.call('HSET', key, 'status', 'running')
  elseif not held[4] or tonumber(held[4]) > tonumber(now) then
    release(key)
    want_plan(key, tonumber(now))
    return false
  elseif held[2] then
    redis.call('HSET', held[2], 'status', 'running')
    redis.call('HSET', key, 'running_jobs', (held[3] or '') .. ' ' .. held[2])
  end
  redis.call('HSET', key, 'started_at', now, 'holder', worker)
  -- This solve reads every input so far.
  redis.call('HDEL', key, 'again_at', 'queued_job')
  redis.call('ZADD', LEASES, now + held[1] + QUEUED_LEASE_SECONDS, key)
  local names = {}
  for name in string.gmatch(fields, '%S+') do names[#names + 1] = name end
  return redis.call('HMGET', key, unpack(names))
end

-- Leases one of the longest due to a job that is already running. Celery's time limit for that job is
-- fixed, so only a site with the same limit will do.
local function lease_next(lease, now, solve_limit)
  local in_turn = due_by_turn(tonumber(now), FOLLOW_ON_CHOICES)
  for _, due in ipairs(in_turn) do
    local key, due_at = unpack(due)
    if tonumber(redis.call('HGET', key, 'solve_limit')) == solve_limit then
      redis.call('ZREM', DUE, key)
      redis.call('HSET', key, 'lease', lease, 'due_at', due_at)
      return key
    end
  end
end

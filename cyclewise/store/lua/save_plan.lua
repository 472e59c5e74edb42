-- Stores a plan only under a lease that still stands, so that a late job can neither
-- overwrite a newer plan nor bring back a deleted site.
-- Given a solve limit, it also starts the job's next solve, and adds that one's key and inputs to the reply.
local key, lease, plan_id, status, solve_seconds, bucket, packed, now, solve_limit, inputs = unpack(ARGV, 1, 10)
local held = redis.call('HMGET', key, 'lease', 'started_at', 'period', 'holder')
if held[1] ~= lease then return false end

push_capped(SOLVE_SECONDS, solve_seconds, MAX_SOLVE_TIMES)
redis.call('HINCRBY', SOLVE_COUNTS, 'outcome:' .. status, 1)
redis.call('HINCRBY', SOLVE_COUNTS, 'bucket:' .. bucket, 1)
redis.call('HINCRBYFLOAT', SOLVE_COUNTS, 'seconds', solve_seconds)
local next_key = solve_limit ~= '' and lease_next(lease, now, tonumber(solve_limit))
local next_inputs = next_key and start_solve(next_key, held[4], now, inputs)
-- One lease takes the other's place, so the schedulers have no more room than before.
if next_inputs then woken = true end

charge_solve(key, tonumber(held[2] or now), tonumber(now))
local by_rules = is_by_rules(key)
local again_at, id = release(key), site_id_of(key)
if id then
  set_fields(key, 11)
  redis.call('HSET', ENERGY, id, redis.call('HGET', key, 'energy'))
  if redis.call('HGET', key, 'outdated_solve') == held[2] then redis.call('HSET', key, 'outdated_plan', plan_id) end
  redis.call('HDEL', key, 'outdated_solve')
  if not by_rules then redis.call('HDEL', key, 'failure', 'crashes', 'rules_until', 'fenced_until') end

  local plans = redis.call('LPUSH', HISTORY .. id, packed)
  local bytes = redis.call('HINCRBY', key, 'history_bytes', #packed)
  while plans > MAX_HISTORY_PLANS or (bytes > MAX_HISTORY_BYTES and plans > MIN_HISTORY_PLANS) do
    bytes = redis.call('HINCRBY', key, 'history_bytes', -#redis.call('RPOP', HISTORY .. id))
    plans = plans - 1
  end

  close_site_jobs(key, 'running_jobs', 'done', 'plan_id', plan_id)
  -- Counting from the start keeps sites as spread out as the workers took them.
  want_plan(key, math.min(again_at, tonumber(held[2]) + tonumber(held[3])))
  index_health(id)
else
  redis.call('HSET', key, 'plan_id', plan_id)
  close_job(key, 'done', 'packed_plan', packed)
end
return next_inputs and {next_key, next_inputs} or {}

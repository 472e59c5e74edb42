-- The counts behind the fleet's health, all from one moment.
local now, most_listed = ARGV[1], ARGV[2]
local depth, running = redis.call('ZCOUNT', DUE, '-inf', now), 0
local oldest = math.min(tonumber(redis.call('ZRANGE', DUE, 0, 0, 'WITHSCORES')[2] or now), tonumber(now))
for _, key in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
  local held = redis.call('HMGET', key, 'started_at', 'due_at', 'holder')
  local beat = redis.call('HGET', WORKERS, held[3])
  if held[1] and beat and cjson.decode(beat).seen_at > now - WORKER_SILENCE_SECONDS then
    running = running + 1
  else
    depth, oldest = depth + 1, math.min(oldest, tonumber(held[2]))
  end
end
return {
  redis.call('ZCARD', ALARMS),
  redis.call('ZCOUNT', ALARMS, '-inf', now),
  redis.call('ZCOUNT', WAITING, '(' .. now, '+inf'),
  depth,
  string.format('%.3f', math.max(now - oldest, 0)),
  running,
  redis.call('ZRANGEBYSCORE', ALARMS, '-inf', now, 'LIMIT', 0, most_listed),
  redis.call('LRANGE', SOLVE_SECONDS, 0, -1),
  redis.call('HVALS', WORKERS),
}

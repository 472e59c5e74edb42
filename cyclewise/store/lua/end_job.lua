-- Takes back whichever lease a job held when it ended early, and gives its key.
-- A message makes it a crash of the solve under way.
local lease, now, message = ARGV[1], tonumber(ARGV[2]), ARGV[3]
for _, key in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
  local held = redis.call('HMGET', key, 'lease', 'started_at')
  if held[1] == lease then
    if held[2] and message ~= '' then crash(key, now, message) else give_back(key) end
    return key
  end
end
return false

-- Starts a leased solve, once, and gives its inputs.
local key, lease, worker, now, fields = unpack(ARGV)
local held = redis.call('HMGET', key, 'lease', 'started_at')
if held[1] ~= lease or held[2] then return false end
return start_solve(key, worker, now, fields)

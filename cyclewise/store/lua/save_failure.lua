local key, lease, now, kind, message = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4], ARGV[5]
if redis.call('HGET', key, 'lease') ~= lease then return 0 end
if kind == 'refused' then refuse(key, now, message) else crash(key, now, message) end
return 1

local id, read_version, version, change, now, events = unpack(ARGV)
if is_recorded(change) then return 1 end
if redis.call('HGET', GROUP .. id, 'version') ~= read_version then return 0 end
redis.call('HSET', GROUP .. id, 'events', events)
renew_group(id, version, now)
push_capped(CHANGES, change, MAX_CHANGES)
return 1

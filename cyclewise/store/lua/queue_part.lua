local key, group_id, now, solve_limit, request = unpack(ARGV)
if redis.call('EXISTS', key) == 1 then return end -- sent again, after a lost reply
redis.call('HSET', key, 'group_id', group_id, 'solve_limit', solve_limit, 'request', request)
redis.call('EXPIRE', key, PART_KEPT_SECONDS)
redis.call('ZADD', DUE, now, key)
wake()

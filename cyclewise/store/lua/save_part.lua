local key, lease, results_key, results = unpack(ARGV)
if redis.call('HGET', key, 'lease') ~= lease then return end
redis.call('LPUSH', results_key, results)
redis.call('EXPIRE', results_key, PART_KEPT_SECONDS)
release(key)
redis.call('DEL', key)

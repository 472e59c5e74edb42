local site_id, token_id, change = unpack(ARGV)
if is_recorded(change) then return 1 end
local digest = redis.call('HGET', TOKENS_OF .. site_id, token_id)
if not digest then return 0 end
redis.call('HDEL', TOKENS, digest)
redis.call('HDEL', TOKENS_OF .. site_id, token_id)
push_capped(CHANGES, change, MAX_CHANGES)
return 1

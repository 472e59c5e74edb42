local id, read_version, change, now = unpack(ARGV)
if is_recorded(change) then return 1 end
if redis.call('HGET', GROUP .. id, 'version') ~= read_version then return 0 end

-- Removing comes first, so that this works on a full Redis.
redis.call('ZREM', GROUP_IDS, id)
for member in members_of(GROUP .. id) do free_member(member, now) end
for _, key in ipairs({GROUP .. id, HANDOVER .. id}) do
  redis.call('DEL', key)
  redis.call('ZREM', DUE, key)
  redis.call('ZREM', LEASES, key)
end
push_capped(CHANGES, change, MAX_CHANGES)
return 1

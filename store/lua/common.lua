-- Runs before every script.
local stored_format = redis.call('GET', FORMAT)
if stored_format and tonumber(stored_format) ~= FORMAT_VERSION then
  return redis.error_reply('STOREFORMAT ' .. stored_format)
end

local function stamp_format()
  if not stored_format then redis.call('SET', FORMAT, FORMAT_VERSION) end
end

-- Sets the field and value pairs from ARGV[first] on. An empty value removes its field.
local function set_fields(key, first)
  for i = first, #ARGV, 2 do
    if ARGV[i + 1] == '' then
      redis.call('HDEL', key, ARGV[i])
    else
      redis.call('HSET', key, ARGV[i], ARGV[i + 1])
    end
  end
end

local function push_capped(key, value, most)
  redis.call('LPUSH', key, value)
  redis.call('LTRIM', key, 0, most - 1)
end

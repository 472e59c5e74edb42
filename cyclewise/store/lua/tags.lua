-- Each tag has an index of its sites, which follows the `tags` in each site's hash.
local function tags_of(key)
  return cjson.decode(redis.call('HGET', key, 'tags') or '[]')
end

local function untag(id, tags)
  for _, tag in ipairs(tags) do redis.call('ZREM', TAGGED .. tag, id) end
end

-- Which of the calls, each given as words apart by spaces, this user's ACL forbids.
local denied = {}
if not redis.acl_check_cmd then return denied end
for _, call in ipairs(ARGV) do
  local words = {}
  for word in string.gmatch(call, '%S+') do words[#words + 1] = word end
  if not redis.acl_check_cmd(unpack(words)) then denied[#denied + 1] = call end
end
return denied

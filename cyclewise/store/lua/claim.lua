-- A scheduler's turn: note its heartbeat, take back dead leases, lease what is due.
-- Gives the next due time (empty if there is none, or no room) and the leases, each with its solve limit.
-- After a break in a connection, jobs that have yet to start may be lost, so their leases are taken back too.
local worker, heartbeat, lease, now = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local after_break = ARGV[5] == '1'
if heartbeat ~= '' then redis.call('HSET', WORKERS, worker, heartbeat) end

local alive, stopped, processes = {}, {}, 0
local workers = redis.call('HGETALL', WORKERS)
for i = 1, #workers, 2 do
  local beat = cjson.decode(workers[i + 1])
  if beat.seen_at > now - WORKER_SILENCE_SECONDS then
    alive[workers[i]] = true
    processes = processes + beat.processes
  elseif heartbeat ~= '' then
    -- A worker that was told to stop offers no processes. Its end is no fault of what it was solving.
    stopped[workers[i]] = beat.processes == 0
    redis.call('HDEL', WORKERS, workers[i])
  end
end

if heartbeat ~= '' then
  local leases = redis.call('ZRANGE', LEASES, 0, -1, 'WITHSCORES')
  for i = 1, #leases, 2 do
    local key = leases[i]
    local held = redis.call('HMGET', key, 'holder', 'started_at')
    local lapsed = tonumber(leases[i + 1]) <= now or not alive[held[1]]
    if not held[1] then
      -- The site or job was removed behind the service's back.
      redis.call('ZREM', LEASES, key)
    elseif not held[2] then
      if lapsed or after_break then give_back(key) end
    elseif stopped[held[1]] then
      give_back(key)
    elseif lapsed then
      crash(key, now, 'The worker that was solving it stopped answering.')
    end
  end
end

local leased = {}
local room = processes * LEASES_PER_PROCESS - redis.call('ZCARD', LEASES)
if room <= 0 then return {'', leased} end

local function lease_out(key, due_at)
  local solve_limit, token = redis.call('HGET', key, 'solve_limit'), lease .. '-' .. #leased
  if solve_limit then
    redis.call('ZADD', LEASES, now + QUEUED_LEASE_SECONDS, key)
    redis.call('HSET', key, 'lease', token, 'holder', worker, 'due_at', due_at)
    leased[#leased + 1] = {key, token, solve_limit}
  end
  redis.call('ZREM', DUE, key)
end

local in_turn, passed = due_by_turn(now, room)
for _, due in ipairs(in_turn) do lease_out(unpack(due)) end
if #in_turn == room then return {'', leased} end
for _, due in ipairs(passed) do
  local idle = processes - redis.call('ZCARD', LEASES)
  if idle <= 0 then break end
  if may_use_idle(due[1], idle) then lease_out(unpack(due)) end
end
-- A turn that comes round is noticed at the next heartbeat.
local later = redis.call('ZRANGE', DUE, '(' .. ARGV[4], '+inf', 'BYSCORE', 'LIMIT', 0, 1, 'WITHSCORES')
return {later[2] or '', leased}

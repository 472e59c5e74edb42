-- A scheduler's turn: note its heartbeat, take back dead leases, lease what is due.
-- Gives the next due time (empty if there is none, or no room) and the leases, each with its solve limit.
-- After a break in a connection, jobs that have yet to start may be lost, so their leases are taken back too.
local worker, heartbeat, lease, now = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
local after_break = ARGV[5] == '1'
if heartbeat ~= '' then redis.call('HSET', WORKERS, worker, heartbeat) end

local alive, processes = {}, 0
local workers = redis.call('HGETALL', WORKERS)
for i = 1, #workers, 2 do
  local beat = cjson.decode(workers[i + 1])
  if beat.seen_at > now - WORKER_SILENCE_SECONDS then
    alive[workers[i]] = true
    processes = processes + beat.processes
  else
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
    elseif lapsed then
      crash(key, now, 'The worker that was solving it stopped answering.')
    end
  end
end

local leased = {}
local room = processes * LEASES_PER_PROCESS - redis.call('ZCARD', LEASES)
if room <= 0 then return {'', leased} end
local due = redis.call('ZRANGE', DUE, 0, room - 1, 'WITHSCORES')
for i = 1, #due, 2 do
  local key = due[i]
  if tonumber(due[i + 1]) > now then return {due[i + 1], leased} end
  local solve_limit, token = redis.call('HGET', key, 'solve_limit'), lease .. '-' .. #leased
  if solve_limit then
    redis.call('ZADD', LEASES, now + QUEUED_LEASE_SECONDS, key)
    redis.call('HSET', key, 'lease', token, 'holder', worker, 'due_at', due[i + 1])
    leased[#leased + 1] = {key, token, solve_limit}
  end
  redis.call('ZREM', DUE, key)
end
return {'', leased}

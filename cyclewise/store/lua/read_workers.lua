-- A script, so that a readiness probe also checks the store's format.
return redis.call('HVALS', WORKERS)

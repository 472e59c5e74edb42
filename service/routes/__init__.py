"""The HTTP routes. Each module lists its routers in `ROUTERS`."""

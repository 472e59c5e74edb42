"""How a group's limits are shared out and handed over, and what its events delivered. No Redis, no solver.

Arrays are `[site, way, piece]`, or the last part of that. The ways are import and export, and both are the
most that may go that way, in kW. NaN is no share.
"""

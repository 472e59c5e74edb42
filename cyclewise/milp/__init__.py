"""From Pyomo blocks to a solution. Nothing here knows about batteries or money."""

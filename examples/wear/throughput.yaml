# The figure is illustrative.
model: throughput
full_cycles: 2000

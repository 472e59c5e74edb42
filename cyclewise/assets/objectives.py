"""The model's objectives besides `cost`."""

# Soft limits. Where they cannot all be kept, each is missed as little as possible, in this order.
STOPPED_EARLY = "stopped_early"
UNSERVED = "unserved"
OUTSIDE_LIMITS = "outside_limits"
TARGET_MISSED = "target_missed"
SOFT_LIMITS = (STOPPED_EARLY, UNSERVED, OUTSIDE_LIMITS, TARGET_MISSED)

# Money that steers a plan away from a risk, and is no part of its cost.
CAUTION = "caution"

# Chooses among plans of equal cost. Its unit is the kWh spilled; the rest are weighed against that.
TIE_BREAK = "tie_break"
MOVE_WEIGHT = 0.1
DELAY_WEIGHT = 0.03

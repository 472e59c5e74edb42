# All values are illustrative.
model: effective_discharge
rated_cycles: 2500
rated_dod: 0.8
rate_factor: [[0.2, 1.0], [1.0, 1.6]]  # by C-rate
dod_factor: [[0.0, 0.7], [1.0, 1.5]]  # by depth

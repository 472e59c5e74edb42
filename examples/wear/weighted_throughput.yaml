# All values are illustrative.
model: weighted_throughput
rated_cycles: 2500
rated_dod: 0.8
zones:
  - {up_to_soc: 0.4, weight: 1.5}
  - {up_to_soc: 1.0, weight: 0.8}

# All values are illustrative.
model: soc_zones
zones:
  - {up_to_soc: 0.3, life_per_hour: 0.00008}
  - {up_to_soc: 0.9, life_per_hour: 0.00002}
  - {up_to_soc: 1.0, life_per_hour: 0.00005}

# The points are made up: give your datasheet's.
model: rainflow
cycle_life:
  points:
    - {dod: 0.3, cycles: 10000}
    - {dod: 0.5, cycles: 5000}
    - {dod: 0.8, cycles: 2600}
    - {dod: 1.0, cycles: 1900}

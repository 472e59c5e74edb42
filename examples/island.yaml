# An island village: PV, wind, a battery and a diesel generator, and no grid. All figures are made up.
at: 2026-06-15T18:00:00+12:00
site:
  name: Island village
  timezone: Pacific/Fiji
  currency: FJD
  unserved_price: 20
  batteries:
    - id: battery
      capacity_kwh: 200
      max_charge_kw: 80
      max_discharge_kw: 80
      soc_min: 0.2
      replacement_cost: 150000
      cell: lfp
  generators:
    - id: diesel
      min_kw: 15
      max_kw: 60
      fuel_curve: {a: 0.0003, b: 0.23, c: 3}
      fuel_price_per_litre: 2.80
      start_cost: 4
      min_up_minutes: 60
      min_down_minutes: 30
forecast:
  load_kw:
    start: 2026-06-15T18:00:00+12:00
    step_minutes: 60
    values: [35, 38, 35, 27, 20, 14, 12, 11, 11, 11, 13, 16,
             21, 21, 18, 17, 17, 18, 19, 19, 18, 19, 23, 29]
  pv_kw:
    start: 2026-06-15T18:00:00+12:00
    step_minutes: 60
    values: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
             0, 7, 20, 33, 42, 47, 47, 42, 32, 19, 6, 0]
  wind_kw:
    start: 2026-06-15T18:00:00+12:00
    step_minutes: 360
    values: [4, 6, 2, 3]
state:
  batteries:
    battery: {soc: 0.6}
  generators:
    diesel: {on: false}

# A shop with contracted demand, a generator and an announced outage. All figures are made up.
at: 2026-06-15T08:00:00-07:00
site:
  name: Shop with a contract and a generator
  timezone: America/Phoenix
  grid:
    import_price:
      default: 0.11
      periods:
        - {from: "16:00", to: "20:00", value: 0.29, days: [mon, tue, wed, thu, fri]}
    export_price: 0.03
    contracted_kw: 35
    excess_price: 1.50
  batteries:
    - id: battery
      capacity_kwh: 60
      max_charge_kw: 30
      max_discharge_kw: 30
      reserve_soc: 0.2
      replacement_cost: 21000
      cell: {type: lfp, rated_cycles: 6000, rated_years: 15}
  generators:
    - id: diesel
      min_kw: 8
      max_kw: 30
      fuel_curve: {a: 0.0007, b: 0.23, c: 1.5}
      fuel_price_per_litre: 1.10
      start_cost: 2
      min_up_minutes: 30
forecast:
  load_kw:
    start: 2026-06-15T08:00:00-07:00
    step_minutes: 60
    values: [24, 29, 33, 36, 37, 36, 37, 42, 49, 54, 53, 44,
             32, 21, 15, 13, 12, 12, 12, 12, 12, 13, 15, 19]
  pv_kw:
    start: 2026-06-15T08:00:00-07:00
    step_minutes: 60
    values: [16, 23, 28, 31, 32, 30, 26, 20, 13, 6, 1, 0,
             0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3, 9]
  outages:
    - {start: 2026-06-15T22:00:00-07:00, end: 2026-06-16T00:00:00-07:00}
state:
  batteries:
    battery: {soc: 0.55, temperature_c: 31}

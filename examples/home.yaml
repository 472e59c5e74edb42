# A home with rooftop PV on a time-of-use tariff. All figures are made up.
at: 2026-06-15T06:00:00+02:00
site:
  name: Home with rooftop PV
  timezone: Europe/Madrid
  currency: EUR
  grid:
    import_price:
      default: 0.20
      periods:
        - {from: "00:00", to: "08:00", value: 0.11}
        - {from: "18:00", to: "23:00", value: 0.34}
    export_price: 0.05
  batteries:
    - id: battery
      capacity_kwh: 10
      max_charge_kw: 5
      max_discharge_kw: 5
      replacement_cost: 4000
      cell: lfp
forecast:
  load_kw:
    start: 2026-06-15T06:00:00+02:00
    step_minutes: 60
    values: [0.5, 1.1, 1.3, 0.7, 0.5, 0.5, 0.7, 1.1, 1.1, 0.7, 0.6, 0.9,
             1.5, 2.2, 2.6, 2.2, 1.4, 0.8, 0.5, 0.4, 0.4, 0.4, 0.4, 0.4]
  pv_kw:
    start: 2026-06-15T06:00:00+02:00
    step_minutes: 60
    values: [0, 0.2, 0.8, 1.6, 2.5, 3.2, 3.7, 3.9, 3.8, 3.4, 2.7, 1.9,
             1.1, 0.4, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0]
state:
  batteries:
    battery: {soc: 0.55}

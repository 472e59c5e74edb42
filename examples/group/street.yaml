# Two homes on one night tariff, behind a feeder of 7 kW. Alone they would draw 11 kW at 04:00.
group: {name: Two homes, timezone: Europe/Madrid, import_limit_kw: 7}
requests:
  north:
    at: 2027-02-01T04:00:00+01:00
    site: &home
      timezone: Europe/Madrid
      currency: EUR
      grid:
        import_price:
          default: 0.34
          periods: [{from: "00:00", to: "06:00", value: 0.11}]
      batteries:
        - id: battery
          capacity_kwh: 10
          max_charge_kw: 5
          max_discharge_kw: 5
          end_soc: 0.1
          replacement_cost: 4000
          wear: {model: throughput, full_cycles: 6000}
      planning: {horizon: [{step_minutes: 60, until_minutes: 360}]}
    forecast:
      load_kw: {start: 2027-02-01T04:00:00+01:00, step_minutes: 60, values: [0.5, 0.5, 2, 3, 2, 1]}
    state: {batteries: {battery: {soc: 0.1}}}
  south:
    at: 2027-02-01T04:00:00+01:00
    site: *home
    forecast:
      load_kw: {start: 2027-02-01T04:00:00+01:00, step_minutes: 60, values: [0.5, 0.5, 1, 2, 3, 2]}
    state: {batteries: {battery: {soc: 0.1}}}

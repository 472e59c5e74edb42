# Two homes behind a feeder of 5 kW, on the synthetic six weeks of ../backtest/home.csv.
group: {name: Two homes, timezone: Europe/Madrid, import_limit_kw: 5}
sites:
  sunny:
    site: &home
      timezone: Europe/Madrid
      currency: EUR
      grid:
        import_price:
          default: 0.30
          periods: [{from: "01:00", to: "05:00", value: 0.08}]
        export_price: 0.05
      batteries:
        - id: battery
          capacity_kwh: 10
          max_charge_kw: 5
          max_discharge_kw: 5
          replacement_cost: 4000
          wear: {model: throughput, full_cycles: 6000}
    files: {load_kw: "../backtest/home.csv:load_kw", pv_kw: "../backtest/home.csv:pv_kw"}
  shaded:
    site: *home
    files: {load_kw: "../backtest/home.csv:load_kw"}

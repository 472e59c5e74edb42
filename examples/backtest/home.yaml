# The demo's home. home.csv holds six weeks of its synthetic load and PV.
name: Home with rooftop PV
timezone: Europe/Madrid
currency: EUR
grid:
  import_price:
    default: 0.20
    periods:
      - {from: "00:00", to: "08:00", value: 0.11}
      - {from: "18:00", to: "22:00", value: 0.34}
  export_price: 0.05
batteries:
  - id: battery
    capacity_kwh: 10
    max_charge_kw: 5
    max_discharge_kw: 5
    replacement_cost: 4000
    cell: lfp

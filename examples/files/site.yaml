# A home with rooftop PV. All figures here and in the files beside it are made up.
name: Home with rooftop PV
timezone: Europe/Berlin
currency: EUR
grid:
  import_price: 0.30
  export_price: 0.08
batteries:
  - id: battery
    capacity_kwh: 10
    max_charge_kw: 5
    max_discharge_kw: 5
    replacement_cost: 4000
    cell: lfp

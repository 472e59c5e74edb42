# A hybrid inverter with the site's battery, a second PV inverter, and a meter with a map of your own.
# Replace the addresses with those of your equipment.
devices:
  - driver: modbus
    map: sungrow-sh
    host: 192.0.2.10
    asset: battery
    ignore: [grid_kw]
  - driver: modbus
    map: sunspec
    name: barn roof
    host: 192.0.2.11
    unit: 126
  - driver: modbus
    map: ./meter.yaml
    name: meter
    serial: /dev/ttyUSB0
    baud: 19200

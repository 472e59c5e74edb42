# A hybrid inverter as its integration might show it. The entities' names and options are made up.
devices:
  - driver: home-assistant
    url: http://homeassistant.local:8123
    asset: battery
    read:
      soc: sensor.battery_soc
      battery_kw: sensor.battery_discharging - sensor.battery_charging
      grid_kw: sensor.grid_power
      pv_kw: sensor.pv_power
      grid_connected: {entity: sensor.inverter_status, true_when: [On-grid]}
    renew_seconds: 30
    modes:
      release:
        - {entity: select.battery_mode, value: Self-use}
      hold:
        - {entity: input_boolean.cyclewise_alive, value: "on", renews: true, persistent: false}
        - {entity: select.battery_mode, value: Hold}
      charge:
        - {entity: input_boolean.cyclewise_alive, value: "on", renews: true, persistent: false}
        - {entity: number.forced_power, power: charge_kw}
        - {entity: select.battery_mode, value: Charge}
      discharge:
        - {entity: input_boolean.cyclewise_alive, value: "on", renews: true, persistent: false}
        - {entity: number.forced_power, power: discharge_kw}
        - {entity: select.battery_mode, value: Discharge}

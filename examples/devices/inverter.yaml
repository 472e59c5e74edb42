source: A made-up inverter, to show the form of a map.
read:
  soc_percent: {address: 100, scale: 0.1, invalid: [65535]}
  battery_w: {address: 101, type: int16, scale: -10}
  grid_w: {address: 102, type: int32}
  pv_w: [{address: 104}, {address: 105}]
  grid_lost: {address: 106, mask: 4, one_of: [4]}
requires:
  - {address: 200, one_of: [1], otherwise: has remote control switched off}
# 201: the watchdog, in seconds. 202: watts, positive to discharge. 204: 1 obeys 202.
renew_seconds: 20
modes:
  release:
    - {address: 204, value: 0}
  hold:
    - {address: 201, value: 60, volatile: true, renews: true}
    - {address: 202, type: int32, value: 0}
    - {address: 204, value: 1}
  charge:
    - {address: 201, value: 60, volatile: true, renews: true}
    - {address: 202, type: int32, from: battery_w}
    - {address: 204, value: 1}
  discharge:
    - {address: 201, value: 60, volatile: true, renews: true}
    - {address: 202, type: int32, from: battery_w}
    - {address: 204, value: 1}

source: evcc's template goodwe-hybrid, and the register list of the goodwe Python library, for ET, EH, BT and BH.
unit: 247
read:
  soc_percent: {address: 37007}
  battery_w: {address: 35182, type: int32}
  grid_w: {address: 36025, type: int32, scale: -1}
  pv_w:
    - {address: 35105, type: uint32, absent: [4294967295]}
    - {address: 35109, type: uint32, absent: [4294967295]}
    - {address: 35113, type: uint32, absent: [4294967295]}
    - {address: 35117, type: uint32, absent: [4294967295]}
  grid_lost: {address: 35136, one_of: [0, 2], unconfirmed: that 0 and 2 in 35136 show an outage and nothing else}
# 47511: 1 automatic, 2 charge from PV and up to 47512 W from the grid, 11 charge, 12 discharge. No watchdog is known.
modes:
  release:
    - {address: 47511, function: 6, value: 1}
    - {address: 47512, value: 0}
  hold:
    - {address: 47512, value: 0}
    - {address: 47511, function: 6, value: 2}
  charge:
    - {address: 47512, from: power_w}
    - {address: 47511, function: 6, value: 11}
  discharge:
    - {address: 47512, from: power_w}
    - {address: 47511, function: 6, value: 12}

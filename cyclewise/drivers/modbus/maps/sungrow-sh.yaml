source: evcc's template sungrow-hybrid, and integrators' register lists for the SH series.
read:
  soc_percent: {address: 13022, table: input, scale: 0.1}
  battery_w: {address: 5213, table: input, type: int32, low_word_first: true}
  grid_w: {address: 13009, table: input, type: int32, low_word_first: true, scale: -1, invalid: [2147483647]}
  pv_w: {address: 5016, table: input, type: uint32, low_word_first: true}
  grid_lost: {address: 12999, table: input, one_of: [0x1000], unconfirmed: that state 0x1000 in 12999 shows every outage}
# 13049: 0 self-consumption, 2 forced. 13050: 0xAA charge, 0xBB discharge, 0xCC stop. It has no watchdog.
modes:
  release:
    - {address: 13049, function: 6, value: 0}
    - {address: 13050, function: 6, value: 0xCC}
  hold:
    - {address: 13050, function: 6, value: 0xCC}
    - {address: 13049, function: 6, value: 2}
  charge:
    - {address: 13051, function: 6, from: power_w}
    - {address: 13050, function: 6, value: 0xAA}
    - {address: 13049, function: 6, value: 2}
  discharge:
    - {address: 13051, function: 6, from: power_w}
    - {address: 13050, function: 6, value: 0xBB}
    - {address: 13049, function: 6, value: 2}

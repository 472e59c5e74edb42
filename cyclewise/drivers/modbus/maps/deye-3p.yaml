source: evcc's template deye-hybrid-3p, and integrators' register lists. For Deye and Sunsynk three-phase, low voltage.
parameters:
  own_soc: the percent to leave in all six time-of-use slots on release
  full_soc: the percent to charge to at most
  discharge_amps: the discharge limit to put back on release, as the battery's maker gives it
read:
  soc_percent: {address: 588}
  battery_w: {address: 590, type: int16}
  grid_w: {address: 625, type: int16}
  pv_w: [{address: 672}, {address: 673}, {address: 674}, {address: 675}]
  grid_lost: {address: 552, mask: 4, one_of: [0], unconfirmed: that the grid relay in 552 shows every outage}
requires:
  - {address: 130, none_of: [0], modes: [charge], otherwise: has grid charging switched off}
# It takes only modes, and has no watchdog. 109 is the discharge limit; 166 to 171 are the slots' SoC.
modes:
  release:
    - address: 109
      from: discharge_amps
      unconfirmed: that these settings alone hold, charge and release it; time of use and its grid charge must be on
    - {address: 166, from: own_soc}
    - {address: 167, from: own_soc}
    - {address: 168, from: own_soc}
    - {address: 169, from: own_soc}
    - {address: 170, from: own_soc}
    - {address: 171, from: own_soc}
  hold:
    - {address: 109, value: 0}
    - {address: 166, from: own_soc}
    - {address: 167, from: own_soc}
    - {address: 168, from: own_soc}
    - {address: 169, from: own_soc}
    - {address: 170, from: own_soc}
    - {address: 171, from: own_soc}
  charge:
    - {address: 109, from: discharge_amps}
    - {address: 166, from: full_soc}
    - {address: 167, from: full_soc}
    - {address: 168, from: full_soc}
    - {address: 169, from: full_soc}
    - {address: 170, from: full_soc}
    - {address: 171, from: full_soc}

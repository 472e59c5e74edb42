source: Victron's own register list, attributes.csv of victronenergy/dbus_modbustcp at 24c50db. Needs Venus OS 3.50.
unit: 100
read:
  soc_percent: {address: 843}
  battery_w: {address: 842, type: int16, scale: -1}
  grid_w: [{address: 820, type: int16}, {address: 821, type: int16}, {address: 822, type: int16}]
  load_w: [{address: 817}, {address: 818}, {address: 819}]
  generator_w: [{address: 823, type: int16}, {address: 824, type: int16}, {address: 825, type: int16}]
  # DC, then AC on the output, the grid and the generator, by phase.
  pv_w:
    [{address: 850}, {address: 808}, {address: 809}, {address: 810}, {address: 811}, {address: 812},
     {address: 813}, {address: 814}, {address: 815}, {address: 816}]
  grid_lost: {address: 826, one_of: [2, 240]}
requires:
  - {address: 2902, none_of: [3], otherwise: has ESS set to external control}
  - {address: 5423, one_of: [0], otherwise: "has Dynamic ESS on, which writes the same setpoint"}
renew_seconds: 30
# The setpoint is the grid's power. 2716 overrides it in memory; 2700 is in flash and is only read.
modes:
  release:
    - address: 2716
      type: int32
      copy_of: {address: 2700, type: int16}
      volatile: true
      unconfirmed: that copying 2700 to 2716 releases it, as Modbus cannot clear the override
  hold:
    - address: 2716
      type: int32
      from: grid_w
      volatile: true
      renews: true
      unconfirmed: that an override which is not renewed ends; count on no watchdog
  charge: [{address: 2716, type: int32, from: grid_w, volatile: true, renews: true}]
  discharge: [{address: 2716, type: int32, from: grid_w, volatile: true, renews: true}]

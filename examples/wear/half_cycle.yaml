model: half_cycle
cycle_life: {preset: lfp}

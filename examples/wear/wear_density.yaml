model: wear_density
cycle_life: {preset: lfp}

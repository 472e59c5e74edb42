model: stress_factors
preset: nmc
detail: simple

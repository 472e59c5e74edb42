"""One Pyomo block for each kind of asset. Each has `power_kw[t]`, positive into the site's bus."""

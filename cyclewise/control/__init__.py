"""From a setpoint, or from a rule, to the power of each asset. No I/O and no solver."""

"""Rule-based strategies: what a site would do with no solver. Each turns a `Moment` into a setpoint."""

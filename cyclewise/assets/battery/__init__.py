"""A battery: its SoC, its limits, its targets and its wear."""

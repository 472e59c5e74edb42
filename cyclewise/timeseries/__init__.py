"""Clocks, schedules and series, as step functions of time."""

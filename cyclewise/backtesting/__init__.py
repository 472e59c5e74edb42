"""Closed-loop simulation on past data."""

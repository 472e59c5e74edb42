"""Cyclewise."""

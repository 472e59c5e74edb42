"""Scheduling and solving in the background."""

"""Synthetic sites, and the feeder that keeps them talking to a service."""

"""The `throughput` wear model."""

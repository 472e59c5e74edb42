"""The `weighted_throughput` wear model."""

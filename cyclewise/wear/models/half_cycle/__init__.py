"""The `half_cycle` wear model."""

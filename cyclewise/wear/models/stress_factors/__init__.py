"""The `stress_factors` wear model."""

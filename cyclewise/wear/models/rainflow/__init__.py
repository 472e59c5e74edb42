"""The `rainflow` wear model."""

"""The `effective_discharge` wear model."""

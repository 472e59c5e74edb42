"""The `wear_density` wear model."""

"""The `none` wear model."""

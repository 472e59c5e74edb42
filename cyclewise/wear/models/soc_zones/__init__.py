"""The `soc_zones` wear model."""

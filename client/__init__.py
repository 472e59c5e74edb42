"""The HTTP client and the reference site controller."""

"""Groups in the store: their descriptions and events for the gateway, and their work for the workers."""

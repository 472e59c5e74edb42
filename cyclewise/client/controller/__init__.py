"""The reference site controller. `loop.Controller` runs it."""

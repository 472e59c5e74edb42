"""Terms that steer a plan and are no part of its cost."""

"""What the planner is timed against."""

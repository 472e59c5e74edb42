"""From a table's cells to the instant of each row."""

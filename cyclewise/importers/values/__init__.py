"""From a table's cells to evenly spaced values in the contract's units."""

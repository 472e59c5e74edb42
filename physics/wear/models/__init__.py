"""The exact function of each wear model, in a module named after it."""

"""Users' files to the contract's types."""

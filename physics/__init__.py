"""What is true of a site whatever plans it."""

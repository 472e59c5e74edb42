"""Children of a battery's block, each made only for a battery that has that feature."""

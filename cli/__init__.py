"""The cyclewise command."""

"""The work of `cyclewise wear`, one module a command."""

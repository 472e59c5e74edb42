"""One module per command, each with a `register(app)`. Heavy imports go inside the command."""

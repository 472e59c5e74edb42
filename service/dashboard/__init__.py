"""The operators' dashboard: the files in `static/`, which use the public API alone."""

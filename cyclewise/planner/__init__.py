"""Plan request in, plan out, with no I/O."""

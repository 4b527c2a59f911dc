"""Far repeats: copies from earlier in the archive, or from a dictionary."""

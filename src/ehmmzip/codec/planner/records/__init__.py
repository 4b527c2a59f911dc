"""Records as columns of values: cutting text, and choosing how each column is coded."""

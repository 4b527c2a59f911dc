"""The search for one column's plan, on a sample of its values."""

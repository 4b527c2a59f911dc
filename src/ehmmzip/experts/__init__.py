"""Frozen: the features, plans and presets of context mixing, and the experts that have names."""

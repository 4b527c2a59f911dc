"""Frozen: the inner loops that a decoder runs, and the settings that Python packs for them."""

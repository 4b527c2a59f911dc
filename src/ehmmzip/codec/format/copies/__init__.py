"""Copies: long-range LZ77 matches into earlier blocks, or into a dictionary."""

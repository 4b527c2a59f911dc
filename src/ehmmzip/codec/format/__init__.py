"""Frozen: what the bytes of an archive mean. Add to it, and never change what it decodes."""

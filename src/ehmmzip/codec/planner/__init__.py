"""Free to change: every choice and search of the encoder. It is deterministic."""

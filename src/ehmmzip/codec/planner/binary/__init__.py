"""Binary records of one width: their layouts, and coding them as columns."""

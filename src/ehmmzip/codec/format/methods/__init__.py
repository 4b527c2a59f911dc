"""The ways to code a stream: a file for each, and one table of them."""

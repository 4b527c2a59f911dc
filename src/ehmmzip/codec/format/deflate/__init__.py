"""The record of a block's deflate streams, and rebuilding them from it: docs/format/deflate.md."""

"""How blocks are framed, checked and chained: docs/format/container.md."""

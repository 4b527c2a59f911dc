"""Archives: container, blocks, threads, streams, filters and the Python engine."""

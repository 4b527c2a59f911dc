"""The inner loops in C, as one module: frozen in format/, and free to change elsewhere."""

"""The inner loops, in C, and the plans that set them up. Internal."""

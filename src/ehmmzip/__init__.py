"""A lossless compressor that switches between context models and explains its result."""

__version__ = "1.0.0"

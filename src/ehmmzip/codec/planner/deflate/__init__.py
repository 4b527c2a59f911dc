"""Finding deflate streams, inflating them, and telling which compressor wrote them."""

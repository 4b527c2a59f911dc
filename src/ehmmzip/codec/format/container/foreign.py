"""Other compressors' formats, by their magic numbers, so that a message can name them."""

import re

# The start of a file, the format's name, and the command that restores it.
_FORMATS = [
    (rb"\x1f\x8b", "gzip", "gzip -d"),
    (rb"\xfd7zXZ\0", "xz", "xz -d"),
    (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", "zstd", "zstd -d"),
    (rb"BZh[1-9]", "bzip2", "bzip2 -d"),
    (rb"BZ3v1", "bzip3", "bzip3 -d"),
    (rb"\x04\x22\x4d\x18|\x02\x21\x4c\x18", "lz4", "lz4 -d"),
    (rb"LZIP", "lzip", "lzip -d"),
    (rb"\x89LZO", "lzop", "lzop -d"),
    (rb"\x5d\0\0", "lzma", "xz -d"),
    (rb"\x1f\x9d", "compress (.Z)", "uncompress"),
    (rb"PK(?:\x03\x04|\x05\x06|\x07\x08)", "zip", "unzip"),
    (rb"7z\xbc\xaf\x27\x1c", "7z", "7z x"),
    (rb"Rar!\x1a\x07", "rar", "unrar x"),
    (rb"7kSt|zPQ[\x01\x02]", "zpaq", "zpaq x"),
]
MAGIC_SIZE = 6  # the longest


def foreign_format(head: bytes) -> str | None:
    """Words such as "in gzip format (try gzip -d)" for data that starts so, if it is known."""
    for magic, name, command in _FORMATS:
        if re.match(magic, head):
            return f"in {name} format (try {command})"
    return None

"""Names and sizes as people read and type them."""

import re

from ehmmzip.errors import OptionError

_PREFIXES = "KMGTPE"
# Python holds a byte of a file name that it cannot decode as this code point plus the byte.
_UNDECODED = 0xDC00


def printable(text: str) -> str:
    """Escape whatever could break a line, drive a terminal or fail to encode."""
    return "".join(
        character if character.isprintable() else _escape(character) for character in text
    )


def _escape(character: str) -> str:
    byte = ord(character) - _UNDECODED
    return f"\\x{byte:02x}" if 0x80 <= byte <= 0xFF else ascii(character)[1:-1]


def columns(text: str) -> int:
    """The most columns that printable text can take."""
    if text.isascii():
        return len(text)
    from unicodedata import east_asian_width

    return sum(2 if east_asian_width(character) in "WF" else 1 for character in text)


def format_size(count: float) -> str:
    """A number of bytes in the largest binary unit that keeps it at 1 or more."""
    text = f"{count:.0f} B"
    for prefix in _PREFIXES:
        if round(count, 1) < 1024:
            break
        count /= 1024
        text = f"{count:.1f} {prefix}iB"
    return text


def parse_size(text: str) -> int:
    """The bytes in a size such as 4096, 16M or 1.5GiB. Every unit is a power of 1024."""
    pattern = rf"([0-9]{{1,20}})(?:\.([0-9]{{1,20}}))? ?(?:([{_PREFIXES}])I?)?B?"
    match = re.fullmatch(pattern, text.upper())
    if not match or (match[2] and not match[3]):
        raise OptionError(f"'{text}' is not a size; write it like 4096, 64K, 16M or 1.5G")
    whole, fraction, prefix = match.groups("")
    unit = 1 << 10 * (_PREFIXES.index(prefix) + 1) if prefix else 1
    return int(int(whole + fraction) * unit // 10 ** len(fraction))

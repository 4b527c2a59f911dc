"""A payload as it was read: checked, and split into its parts."""

from typing import NamedTuple
from zlib import crc32

from ehmmzip.codec.format.container.headers import Header, short_mask, unescape
from ehmmzip.codec.format.copies.listing import NO_COPIES, Copies
from ehmmzip.errors import DataError


class Payload(NamedTuple):
    copies: Copies
    body: bytes | bytearray  # the literals, coded or stored
    literals: int  # their number
    data_checksum: int


def open_payload(header: Header, payload: bytes | bytearray, dictionary_size: int) -> Payload:
    checksum = header.data_checksum
    if header.short:
        checksum ^= short_mask(payload)
    elif crc32(payload) != header.payload_checksum:
        raise DataError("damaged: wrong checksum of the stored bytes")
    content = unescape(payload)
    head, copies, literals = header.list_size, NO_COPIES, header.unpacked_length
    if header.copies:
        start = dictionary_size + header.unpacked_offset
        packed = bytes(content[:head])
        copies = Copies.unpack(packed, header.copies, start, literals)
        literals -= copies.copied
    return Payload(copies, content[head:] if head else content, literals, checksum)

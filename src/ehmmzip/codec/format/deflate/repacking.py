"""An unpacked block back to its original bytes, with no help from the host's compressor."""

from collections.abc import Iterable

from ehmmzip.codec.format.deflate import png, wrappers
from ehmmzip.codec.format.deflate.layout import MAX_INNER_GROWTH, Entry, Lines, Reader, most_packed
from ehmmzip.errors import DataError
from ehmmzip.kernel import _native


def repack(block: bytes | bytearray, most: int) -> bytearray:
    """The original bytes, `most` at most. A wrong block may give wrong ones."""
    try:
        reader = Reader(memoryview(block))
        output, used = _repack(memoryview(block), reader.entries(), most)
        output += reader.after(used)
    except (ValueError, DataError):
        raise DataError(
            "damaged: the side information of its unpacked streams is malformed"
        ) from None
    return output


def _repack(body: memoryview, entries: Iterable[Entry], most: int) -> tuple[bytearray, int]:
    """The bytes up to the end of the last piece, and how much of `body` they have used."""
    output, used = bytearray(), 0
    for entry in entries:
        start = used + entry.skip
        before, used = body[used:start], start + entry.size
        end = used - (png.SEAM * entry.chunks.seams if entry.chunks else 0)
        if used > len(body) or end < start:
            raise ValueError
        content = body[start:end]
        plain: png.Bytes = content
        if entry.image:
            plain = png.refilter(content, entry.image, bool(entry.history))
        elif entry.inner:
            plain, inner_used = _repack(content, entry.inner, MAX_INNER_GROWTH * len(content))
            plain += content[inner_used:]
        for part in rebuild_piece(entry, before, plain, body[end:used], most - len(output)):
            output += part
        if len(output) > most:
            raise ValueError
    return output, used


def rebuild_piece(
    entry: Entry, before: png.Bytes, plain: png.Bytes, seams: memoryview, most: int
) -> tuple[png.Bytes, png.Bytes, bytes]:
    """The ordinary bytes before a piece, the piece, and its trailer, as they were."""
    if isinstance(entry.packing, Lines):
        own = memoryview(plain)[entry.history :]
        return before, _native.radix_encode(entry.packing, own, most), b""
    matcher, most = entry.packing.pack(), most_packed(len(plain))
    packed = _native.deflate_rebuild(matcher, plain, entry.history, entry.corrections, most)
    checksums = wrappers.derive_checksums(entry.checksums, plain, len(packed))
    if entry.checksums == wrappers.ZIP_HEADER:
        before = bytearray(before)
        if (place := wrappers.member_checksums(before)) is None:
            raise ValueError
        before[place], checksums = checksums, b""
    return before, png.scatter(packed, entry.chunks, seams) if entry.chunks else packed, checksums

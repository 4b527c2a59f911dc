"""Where the next deflate stream or run of digits begins."""

from typing import NamedTuple

from ehmmzip.codec.format.deflate import wrappers
from ehmmzip.codec.format.deflate.layout import Lines
from ehmmzip.codec.format.deflate.png import Raster
from ehmmzip.codec.planner.deflate import images
from ehmmzip.codec.planner.deflate.contents import Scope
from ehmmzip.codec.planner.deflate.pieces import WINDOW, Resume
from ehmmzip.kernel import _native


class _Found(NamedTuple):
    header: int
    position: int
    resume: Resume | None


class Search:
    """It keeps the next of each kind, so that no byte is searched twice."""

    def __init__(
        self, data: bytes | bytearray, scope: Scope, raster: Raster | images.Picture | None
    ) -> None:
        """`raster` is that of a deflate stream at the very start, if something has announced it."""
        self._data, self._scope, self._raster = data, scope, raster
        self._nothing = _Found(len(data), len(data), None)
        self._stream = _Found(-1, 0, None)
        self._text = self._stream if scope.text else self._nothing

    def next(self, start: int, stop: int) -> tuple[int, Resume | None]:
        """The first whose wrapper begins in this range, and its position; or else `stop`."""
        if self._stream.header < start:
            self._stream = self._find_stream(start)
        if self._text.header < start:
            self._text = self._find_text(start)
        first = self._text if self._text.header < self._stream.header else self._stream
        return first[1:] if first.header < stop else (stop, None)

    def _announced(self, start: int) -> Raster | images.Picture | None:
        if not self._scope.pdf_images:
            return None
        return images.pdf_image(self._data, start) if start else self._raster

    def _find_text(self, start: int) -> _Found:
        if not (found := _native.radix_find(self._data, start)):
            return self._nothing
        position, lines = found
        resume = Resume(lines=Lines(*lines), raster=self._announced(position))
        return _Found(position, position, resume)

    def _find_stream(self, start: int) -> _Found:
        data = self._data
        while found := _native.deflate_find(data, start, len(data)):
            wrapper, header, position = found
            if wrapper != wrappers.PNG:
                fields = bytes(data[header:position])
                name, bits = wrappers.name_in(wrapper, fields), wrappers.window_bits(fields) or 15
                raster = self._announced(header) if wrapper == wrappers.ZLIB else None
                return _Found(header, position, Resume(wrapper, name, bits, raster=raster))
            with memoryview(data) as view:
                size = int.from_bytes(view[header - 4 : header])
                chunks = images.Idat(view[: position + 64], position, size, 2)
                position, left = chunks.after(len(chunks.packed))
            if window_bits := wrappers.window_bits(bytes(chunks.packed)):
                raster = images.png_raster(data, max(start - WINDOW, 0), header)
                return _Found(header, position, Resume(wrapper, "", window_bits, left, raster))
            start = position
        return self._nothing

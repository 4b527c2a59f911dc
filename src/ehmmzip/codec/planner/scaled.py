"""Arrays as integers times a scale, with a mask of missing samples: whether to, and how."""

from typing import NamedTuple

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.methods.scaled import Grid, Head
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.scaling import Scale, Scaling
from ehmmzip.codec.planner.codings import Bwt, Modelled, Planned, Prepared
from ehmmzip.codec.planner.scales import NOTHING, find_scale, values_of
from ehmmzip.codec.planner.trials import sample
from ehmmzip.experts.plans import Kind, Numbers
from ehmmzip.kernel import _native

_FILL_SAMPLES = 1 << 14
_FLOAT_SAMPLES, _INTEGER_SAMPLES = 1 << 11, 1 << 8  # in which a scale is looked for
_BIT = 16
_UNSCALED = (Scale(),)


class Split(NamedTuple):
    """An array taken apart."""

    head: Head
    integers: Bytes
    mask: bytes


class Splitter(NamedTuple):
    numbers: Numbers
    scaling: Scaling
    fills: bytes
    """Their bits, as 64-bit words."""

    @property
    def is_scaled(self) -> bool:
        """If not, it has only a mask, and the integers are the samples' own bits."""
        return any(scale.product_digits or scale.step > 1 for scale in self.scaling.scales)

    @property
    def inner(self) -> Numbers:
        """The layout of the integers."""
        kind = Kind.UNSIGNED if self.is_scaled else self.numbers.kind
        return self.numbers._replace(width=self.scaling.integer_width, big_endian=0, kind=kind)

    def fitted(self, data: Bytes) -> "Splitter":
        """With the narrowest integers that `data` allows, which count from its lowest."""
        if not self.is_scaled:
            return self
        scaling, nothing = self.scaling, bytearray()
        _, packed = _native.scaled_split(
            scaling.config(), self.numbers.kind, data, self.fills, nothing, nothing
        )
        ends = memoryview(packed).cast("q")
        extents = [
            (low, high) if low <= high else (0, 0)
            for low, high in zip(ends[::2], ends[1::2], strict=True)
        ]
        width = (max(1, *(high - low for low, high in extents)).bit_length() + 7) // 8
        # Channels that share a base take no bytes to say so.
        lowest = min(low for low, _ in extents)
        if max(high for _, high in extents) - lowest < 256**width:
            extents = [(lowest, 0)] * len(extents)
        scales = (
            scale._replace(base=low % (1 << 64))
            for scale, (low, _) in zip(scaling.scales, extents, strict=True)
        )
        return self._replace(scaling=scaling._replace(integer_width=width, scales=tuple(scales)))

    def integers(self, data: Bytes) -> tuple[Bytes, bytes]:
        """Those of the samples that are present, which one is at least; and the mask."""
        scaling, count = self.scaling, len(data) // self.scaling.width
        mask, integers = bytearray(count), bytearray(count * scaling.integer_width)
        present, _ = _native.scaled_split(
            scaling.config(), self.numbers.kind, data, self.fills, mask, integers
        )
        if not present:
            mask[0], present = 0, 1
        del integers[present * scaling.integer_width :]
        return integers, bytes(mask) if present < count else b""

    def split(self, data: Bytes) -> Split:
        integers, mask = self.integers(data)
        corrections = _native.scaled_code(self.scaling.config(), False, data, integers, mask, b"")
        head = Head(self.scaling, corrections or b"")
        if mask:
            channels, row = self.numbers.channels, self.numbers.row
            grid = Grid(channels, row, _native.probe_plane(mask, channels, row))
            coded = _native.mask_encode(grid, mask)
            head = head._replace(missing=mask.count(1), grid=grid, mask=coded)
        return Split(head, integers, mask)


class Scaled(Modelled):
    def __init__(self, splitter: Splitter, inner: Planned | Bwt) -> None:
        self.splitter, self.inner, self.schema = splitter, inner, splitter.numbers
        self.handicap = inner.handicap + 2  # older releases cannot read it

    def prepare(self, recipe: Recipe, data: Bytes) -> Prepared:
        head, integers, mask = self.splitter.split(data)
        prepared, packed = self.inner.prepare(recipe, integers, mask), head.pack()
        return prepared._replace(head=packed + prepared.head, extra=len(packed) + prepared.extra)


def find_splitters(numbers: Numbers, data: Bytes) -> list[Splitter]:
    """One with the scales that a sample shows, if any, and one with its fill values alone."""
    width, channels = numbers.width, numbers.channels
    count, unit = len(data) // width, width * channels
    piece = sample(data, min(_FILL_SAMPLES, max(count // 8, 512)) * width, unit, slices=32)
    fills = _native.probe_fills(piece, width, numbers.big_endian, numbers.kind, channels)
    scales = _find_scales(numbers, piece, fills)
    choices = [scales] * (scales != _UNSCALED) + [_UNSCALED] * bool(fills)
    return [
        Splitter(numbers, Scaling(width, numbers.big_endian, width, each), fills)
        for each in choices
    ]


def _find_scales(numbers: Numbers, piece: bytes, fills: bytes) -> tuple[Scale, ...]:
    """One for all channels, or one for each."""
    width, channels = numbers.width, numbers.channels
    lowest_bytes = b"".join(fills[at : at + width] for at in range(0, len(fills), 8))
    ignored = set(values_of(numbers._replace(big_endian=0), lowest_bytes))
    most = _FLOAT_SAMPLES if numbers.kind == Kind.FLOAT else _INTEGER_SAMPLES
    most *= 4 if fills or channels > 4 else 1
    values = values_of(numbers, sample(piece, most * width, width * channels, slices=32))
    if ignored - {0}:
        values = [0 if value in ignored else value for value in values]
    common = find_scale(numbers, values)
    if channels == 1:
        return (common.scale,)
    found = [find_scale(numbers, values[::channels])]
    if common == found[0] == NOTHING:
        return (common.scale,)
    found += (find_scale(numbers, values[at::channels]) for at in range(1, channels))
    if 2 * sum(each.saved for each in found) < channels * (2 * common.saved + _BIT):
        return (common.scale,)
    return tuple((common if each == NOTHING else each).scale for each in found)

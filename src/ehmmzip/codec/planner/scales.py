"""Finding the scale of an array: the step of which its samples are multiples, and their offset.

The search proposes many scales, and the kernel says what each would save on a sample. It uses only
arithmetic that IEEE 754 rounds exactly, so every machine finds the same.
"""

import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from math import frexp, fsum, gcd, ldexp, nextafter
from typing import Literal, NamedTuple

from ehmmzip.codec.format.scaling import DOUBLE_DIGITS, Scale, Scaling
from ehmmzip.experts.plans import Kind, Numbers
from ehmmzip.kernel import _native

_FLOATS = {2: ("e", 11), 4: ("f", 24), 8: ("d", DOUBLE_DIGITS)}  # struct's letter, binary digits
_SMALLEST, _LARGEST = 2.0**-90, 2.0**90
_PROBES = 128  # values on which a scale is tried
_POINTS = 512  # to which a line is fitted
_GOLDEN = 40503  # 2^16 over the golden ratio
_FEWEST = 8
_WORTHWHILE = 12  # 16ths of a bit a sample
_GROUP = 6  # differences. So many random ones have a common divisor once in 60 times


class Found(NamedTuple):
    scale: Scale
    saved: int
    """In 16ths of a bit a sample."""


NOTHING = Found(Scale(), 0)


def values_of(numbers: Numbers, data: bytes) -> Sequence[float]:
    """Floats, or integers. Those that are no ordinary floats are 0."""
    width, count = numbers.width, len(data) // numbers.width
    if numbers.kind == Kind.FLOAT:
        floats = struct.unpack(f"{'<>'[numbers.big_endian]}{count}{_FLOATS[width][0]}", data)
        return [value if _SMALLEST < abs(value) < _LARGEST else 0 for value in floats]
    order: Literal["big", "little"] = "big" if numbers.big_endian else "little"
    signed, starts = numbers.kind == Kind.SIGNED, range(0, len(data), width)
    return [int.from_bytes(data[at : at + width], order, signed=signed) for at in starts]


def find_scale(numbers: Numbers, values: Sequence[float]) -> Found:
    """Zeros and repeats fit any scale, so they do not count."""
    values = [value for value, _ in groupby(filter(None, values))]
    if len(values) < _FEWEST:
        return NOTHING
    if numbers.kind == Kind.FLOAT:
        found = _FloatSearch(numbers.width, values).best()
    else:
        found = _integer_scale(numbers, list(map(int, values)))
    return found if found.saved >= _WORTHWHILE else NOTHING


def _integer_scale(numbers: Numbers, values: list[int]) -> Found:
    """An exception spoils the divisor of its own group, and of no other."""
    gaps = [after - before for before, after in pairwise(values)]
    divisors = Counter(gcd(*gaps[at : at + _GROUP]) for at in range(0, len(gaps), _GROUP))
    steps = [step for step, count in divisors.most_common(2) if 5 * count > divisors.total()]
    lowest = -(1 << 8 * numbers.width - 1) if numbers.kind == Kind.SIGNED else 0
    best = NOTHING
    for step in (step for step in (*steps, gcd(*gaps)) if step > 1):
        ((rest, hits),) = Counter((value - lowest) % step for value in values).most_common(1)
        saved = (hits * (step**16).bit_length() - 16 * 4 * (len(values) - hits)) // len(values)
        if saved > best.saved and 2 * hits > len(values):
            best = Found(Scale(step=step, offset=(lowest + rest) % 256**numbers.width), saved)
    return best


class _Formula(NamedTuple):
    step: float
    divisor: float = 1.0
    offset: float = 0.0
    rounds_product: bool = False
    """Whether it was worked out in floats as narrow as the samples, and not in doubles."""


class _FloatSearch:
    def __init__(self, width: int, values: list[float]) -> None:
        self._width, self._distinct = width, sorted(set(values))
        # Uneven strides, since even ones could keep to one channel.
        turns = range(min(len(values), _PROBES))
        probes = [values[(turn * _GOLDEN % 65536) * len(values) >> 16] for turn in turns]
        self._count, self._probes = len(probes), self._packed(probes)
        self._sizes = sorted(map(abs, probes))
        # A float may have been widened from a narrower one.
        few = probes[:16]
        self._digits = next(
            digits
            for _, digits in _FLOATS.values()
            if 8 * sum(_round(value, digits) != value for value in few) <= len(few)
        )
        self._lowest_bits = sorted(map(_lowest_bit, few))
        self._found, self._step, self._exact = NOTHING, 0.0, False

    def best(self) -> Found:
        for formula in self._round_steps():
            self._try(formula)
        # Doubles often went through several roundings, and have digits to spare.
        slack = 16 if self._digits == DOUBLE_DIGITS else 1.25
        tolerance = slack * self._spacing(self._sizes[len(self._sizes) * 15 // 16])
        step, anchor = _common_step(self._distinct, tolerance)
        formulas = self._fitted(step, anchor, tolerance)
        while step > self._step * (1.1 if self._exact else 0.9) and (each := next(formulas, None)):
            self._try(each)
        unused = 16 * (_FLOATS[self._width][1] - self._digits) * (self._found != NOTHING)
        return self._found._replace(saved=self._found.saved + unused)

    def _packed(self, values: Sequence[float]) -> bytes:
        return struct.pack(f"<{len(values)}{_FLOATS[self._width][0]}", *values)

    def _spacing(self, value: float) -> float:
        return ldexp(1, frexp(value)[1] - self._digits)

    def _scaling(self, formula: _Formula) -> Scaling:
        step, divisor, offset, rounds_product = formula
        offset = offset if abs(offset) > _SMALLEST else 0.0
        words = struct.unpack("<3Q", struct.pack("<3d", step, divisor, offset))
        scale = Scale(self._digits if rounds_product else DOUBLE_DIGITS, self._digits, *words)
        return Scaling(self._width, 0, self._width, (scale,))

    def _try(self, formula: _Formula) -> None:
        scaling = self._scaling(formula)
        saved, inexact = _native.probe_scale(scaling.config(), self._probes, self._digits)
        if (saved := saved // self._count) > max(self._found.saved, _WORTHWHILE):
            self._found, self._exact = Found(scaling.scales[0], saved), not inexact
            self._step = formula.step / formula.divisor

    def _round_steps(self) -> Iterator[_Formula]:
        """Powers of two and of ten, which show however far apart the values are."""
        yield from (_Formula(self._lowest_bits[at]) for at in (0, len(self._lowest_bits) // 4))
        finest = self._spacing(self._sizes[len(self._sizes) // 2])
        for power in (10**places for places in range(1, 23)):
            if power * finest > 1:
                return
            if power * self._sizes[-1] >= 1:
                yield _Formula(1.0, float(power))

    def _fitted(self, step: float, anchor: float, tolerance: float) -> Iterator[_Formula]:
        """The ways in which a program may have made values that are about `step` apart."""
        values = self._distinct[:: len(self._distinct) // _POINTS + 1]
        values = [value for value in values if abs(_place(value, step, anchor)[1]) <= 2 * tolerance]
        if len(values) < 2:
            return
        points = [_place(value, step, anchor) for value in values]
        zero, beside = _place(0.0, step, anchor)
        if (through_zero := step + _slope(points, zero, beside)) > step / 2:
            yield from self._spellings(through_zero)
        centre = [fsum(each) / len(points) for each in zip(*points, strict=True)]
        step += max(_slope(points, *centre), -step / 2)
        for rounds_product in (False, True)[: 1 + (self._digits < DOUBLE_DIGITS)]:
            step = _round(step, self._digits) if rounds_product else step
            rest = fsum(_place(value, step, anchor)[1] for value in values) / len(values)
            # Small values need an offset that is small too.
            near = min(max(zero, points[0][0]), points[-1][0])
            formula = _Formula(step, 1.0, fsum([anchor, rest, near * step]), rounds_product)
            yield formula
            if rounds_product or self._digits == DOUBLE_DIGITS:
                config = self._scaling(formula._replace(offset=anchor + rest)).config()
                mixed = [value for first in range(32) for value in values[first::32]]
                yield formula._replace(offset=_native.probe_origin(config, self._packed(mixed)))

    def _spellings(self, step: float) -> Iterator[_Formula]:
        for places in range(7):
            mantissa, exponent = f"{step:.{places}e}".replace(".", "").split("e")
            short = float(f"{mantissa}e{int(exponent) - places}")
            if 0 < places - int(exponent) < 23:
                yield _Formula(float(mantissa), float(10 ** (places - int(exponent))))
            yield from (_Formula(short), _Formula(_round(short, self._digits)))
            yield _Formula(1.0, float(f"{1 / step:.{places}e}"))
        yield _Formula(1.0, float(max(round(1 / step), 1)))
        yield _Formula(_round(step, self._digits))
        yield from map(_Formula, (step, nextafter(step, 0), nextafter(step, 2 * step)))


def _round(value: float, digits: int) -> float:
    fraction, exponent = frexp(value)
    return ldexp(round(ldexp(fraction, digits)), exponent - digits)


def _lowest_bit(value: float) -> float:
    numerator, denominator = value.as_integer_ratio()
    return (numerator & -numerator) / denominator


def _place(value: float, step: float, anchor: float) -> tuple[int, float]:
    """The steps from the anchor to a value, and what is left, without the product's rounding."""
    steps, high = round((value - anchor) / step), _round(step, 26)
    return steps, fsum([value, -anchor, -steps * high, -steps * (step - high)])


def _slope(points: list[tuple[int, float]], x0: float, y0: float) -> float:
    """Of the least-squares line through (x0, y0)."""
    spread = fsum((x - x0) * (x - x0) for x, _ in points)
    return fsum((x - x0) * (y - y0) for x, y in points) / (spread or 1)


def _common_step(values: list[float], tolerance: float) -> tuple[float, float]:
    """The largest step that parts most of the sorted values, or 0; and a value that is in step."""
    gaps = sorted(gap for a, b in pairwise(values) if (gap := b - a) > 4 * tolerance)
    count, best = len(gaps), (0.0, 0.0)
    # An exception makes the smallest gaps, so the search starts from several.
    for attempt, first in enumerate((0, count // 16, count // 6) if count else ()):
        step, error = gaps[first], tolerance
        for gap in gaps[first : first + count // 4 + 4 : count // 32 + 1]:
            step, error = _divisor(gap, tolerance, step, error)
        if step < 1.1 * best[0]:
            continue
        middle = len(values) * (4 + attempt) // 10
        reaches = sorted({3**power // 2**power for power in range(24)})
        far = [middle + side * reach for reach in reaches for side in (1, -1)]
        spans = [abs(values[at] - values[middle]) for at in far if 0 <= at < len(values)]
        if step := _refined(step, error, sorted(gaps[:: count // 24 + 1] + spans), tolerance):
            best = step, values[middle]
    return best


def _divisor(gap: float, tolerance: float, step: float, error: float) -> tuple[float, float]:
    """Euclid's algorithm on numbers that come with errors. A gap that tells nothing is ignored."""
    a, a_error, b, b_error = gap, tolerance, step, error
    while True:
        times = round(a / b)
        rest, rest_error = abs(a - times * b), a_error + times * b_error
        if 3 * rest_error > b:
            return step, error
        if rest <= rest_error:
            return (a / times, a_error / times) if times * b_error > a_error else (b, b_error)
        a, a_error, b, b_error = b, b_error, rest, rest_error


def _refined(step: float, error: float, spans: list[float], tolerance: float) -> float:
    """Each span that is a multiple of the step gives it more digits. 0 if too few are."""
    hits = 0
    for span in spans:
        times = round(span / step)
        bound = tolerance + times * error
        if 3 * bound < step and abs(span - times * step) <= bound:
            hits += 1
            if times * error > tolerance:
                step, error = span / times, tolerance / times
    return step if 4 * hits >= 3 * len(spans) else 0

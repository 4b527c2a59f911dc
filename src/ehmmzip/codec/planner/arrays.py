"""Plans for arrays of numbers, and finding their shape where no header gives it."""

from collections.abc import Iterator

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.residuals import split
from ehmmzip.codec.planner import trees
from ehmmzip.codec.planner.budgets import ALWAYS
from ehmmzip.codec.planner.codings import Bwt, Modelled, Planned
from ehmmzip.codec.planner.trials import Evaluator, sample
from ehmmzip.experts import presets
from ehmmzip.experts.plans import MAX_CHAINS, MAX_CHANNELS, MAX_ROW, Kind, Numbers
from ehmmzip.kernel import _native

_FURTHEST = 1 << 15  # bytes in a row that can be found
_LONGEST_PERIOD = 64
_SHAPE_SAMPLE = 1 << 13
_BWT_FROM = 1 << 18  # bytes; for fewer, the time that it saves is not felt


def find_shape(data: Bytes) -> tuple[int, Numbers] | None:
    """Where the first sample starts and how they are laid out, if these look like numbers."""
    furthest = min(len(data) // 3, _FURTHEST)
    near = _dissimilarity(data, 4 * _LONGEST_PERIOD)
    usual, least = sorted(near)[len(near) * 3 // 4], min(near[1 : _LONGEST_PERIOD + 1])
    if 100 * least > 92 * usual:
        return None
    # The bytes from one sample to the next of its channel. A multiple of that may look as good.
    period = next(d for d in range(1, len(near)) if 8 * (near[d] - least) <= usual - least)
    row = _row(_dissimilarity(data, furthest), period)
    piece = sample(data, 4 * _SHAPE_SAMPLE // 2, 24 * period)

    def cost(shape: tuple[int, Numbers]) -> int:
        start, numbers = shape
        length = (len(piece) - 8) // numbers.width * numbers.width
        return _quick_size(numbers, piece[start : start + length])

    start, numbers = min(_shapes(period), key=cost)
    kinds = [kind for kind in Kind if kind != Kind.FLOAT or numbers.width in (4, 8)]
    start, numbers = min(((start, numbers._replace(kind=kind)) for kind in kinds), key=cost)
    return start, numbers._replace(row=row // numbers.width)


def _dissimilarity(data: Bytes, furthest: int) -> list[int]:
    """By distance in bytes, from 0."""
    return [0, *memoryview(_native.probe_distances(data, furthest)).cast("I")]


def _row(dissimilarity: list[int], period: int) -> int:
    """The distance at which the data is much more alike again than on the way there, or 0."""
    steps = dissimilarity[::period]
    if len(steps) < 8:
        return 0
    least = min(steps[4:])
    row = steps.index(least, 4)
    return row * period if 100 * least < 97 * steps[row // 2] else 0


def _shapes(period: int) -> Iterator[tuple[int, Numbers]]:
    for width in (1, 2, 3, 4, 8):
        if period % width == 0 or (period == 1 and width == 2):
            for start in range(width):
                for big_endian in range(1 + (width > 1)):
                    channels = max(period // width, 1)
                    yield start, Numbers(width, big_endian, Kind.SIGNED, channels=channels)


def _quick_size(numbers: Numbers, data: bytes) -> int:
    """In 16ths of a bit: the extra bits and the tokens' entropy under a short prediction."""
    schema = numbers._replace(taps=4, interval=16, stride=4)
    tokens, extra = split(schema, data)
    whole = (len(tokens) ** 16).bit_length()
    entropy = sum(count * (whole - (count**16).bit_length()) for count in trees.counts(tokens))
    return entropy + 128 * len(extra)


def array_sample(numbers: Numbers, data: Bytes, size: int) -> bytes:
    """Whole rows unless they are very long, and enough of them to predict from."""
    units = (numbers.width * count for count in (numbers.row, numbers.channels, 1))
    unit = next(unit for unit in units if 0 < unit <= min(2 * size, len(data) // 4 + 8))
    return sample(data, min(max(size, 24 * unit), 8 * size), unit)


def plan_arrays(evaluator: Evaluator, numbers: Numbers, data: Bytes) -> Iterator[Modelled]:
    """The codings that may suit: by tokens, and for wide samples that may repeat, byte by byte."""
    if numbers.channels > MAX_CHANNELS:
        numbers = numbers._replace(channels=1, row=numbers.channels)
    budget, samples = evaluator.budget, len(data) // numbers.width // numbers.channels
    shift = _native.probe_shift(data, numbers.width, bool(numbers.big_endian))
    # Rounding to a byte hides what further neighbours could tell.
    most_taps = budget.taps if numbers.width > 1 else min(budget.taps, budget.width + 8)
    numbers = numbers._replace(
        row=numbers.row * (numbers.row <= MAX_ROW),
        taps=min(most_taps, max(4 * (samples.bit_length() - 9), 4)),
        stride=budget.stride,
        interval=128 if numbers.row else max(48 // budget.stride, 24),
        memory=6 if numbers.row else 4,  # Sound changes sooner than pictures do.
    )
    tokens = evaluator.preset(presets.TOKENS, len(data))
    schema = numbers._replace(shift=min(shift, 8 * numbers.width - 1))
    yield Planned(tokens._replace(schema=schema, chains=tokens.chains * numbers.channels))
    if budget.bwt_within == ALWAYS and len(data) >= _BWT_FROM:
        yield Bwt(schema)
    if numbers.width == 1 and numbers.channels <= 4:  # plain bytes do as well as those would
        return
    digits = evaluator.preset(presets.DIGITS, len(data))
    places = numbers.channels * numbers.width
    digits = digits._replace(
        schema=numbers._replace(bytewise=1, taps=min(numbers.taps, 12)),
        chains=digits.chains * (places if places <= MAX_CHAINS else numbers.width),
    )
    yield Planned(digits)

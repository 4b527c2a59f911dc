"""Plans for arrays of numbers, and finding their shape where no header gives it."""

from collections.abc import Iterator
from heapq import nlargest
from operator import sub

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.residuals import split
from ehmmzip.codec.planner import trees
from ehmmzip.codec.planner.binary.fields import are_floats, find_layout
from ehmmzip.codec.planner.binary.layouts import Layout
from ehmmzip.codec.planner.budgets import ALWAYS
from ehmmzip.codec.planner.codings import Bwt, Modelled, Planned
from ehmmzip.codec.planner.scaled import Scaled, Splitter, find_splitters
from ehmmzip.codec.planner.scales import values_of
from ehmmzip.codec.planner.trials import Evaluator, sample
from ehmmzip.experts import presets
from ehmmzip.experts.plans import MAX_CHAINS, MAX_CHANNELS, MAX_ROW, Kind, Numbers
from ehmmzip.kernel import _native

_FURTHEST = 1 << 15  # bytes in a row that can be found
_LONGEST_PERIOD = 64
_WIDEST_RECORD = 512  # bytes, that can be found
_FEWEST_RECORDS = 128
_SHAPE_SAMPLE = 1 << 13
# What a quick estimate is multiplied by, in percent, before it may lead to a trial.
_FOR_A_SCALE, _FOR_A_MASK, _FOR_A_ROW = 108, 103, 103
_RARE = 100  # samples for each that is missing
_ROW_SAMPLES = 1 << 14
_QUICK_SAMPLES = 1 << 12
_BWT_FROM = 1 << 18  # bytes; for fewer, the time that it saves is not felt


def find_structure(data: Bytes) -> tuple[int, int, Numbers | Layout] | None:
    """Where numbers or binary records start and end, and their layout."""
    start, numbers = find_shape(data) or (0, None)
    end = len(data) - ((len(data) - start) % numbers.width if numbers else 0)
    if (width := _record_width(data)) and (layout := find_layout(data[start:end], width)):
        return start, end, layout._replace(array=numbers)
    return numbers and (start, end, numbers)


def _record_width(data: Bytes) -> int:
    """The least distance at which the data is much alike, unless that may be a picture's row."""
    unlike = _dissimilarity(data, min(len(data) // _FEWEST_RECORDS, _WIDEST_RECORD))
    usual, least = sorted(unlike)[len(unlike) * 3 // 4], min(unlike[1:])
    width = next(d for d in range(1, len(unlike)) if 4 * (unlike[d] - least) <= usual - least)
    pictured = width > _LONGEST_PERIOD and 2 * min(unlike[1:5]) < usual + unlike[width]
    return 0 if width <= 4 or pictured or 100 * unlike[width] > 87 * usual else width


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


def as_array(data: Bytes) -> Numbers | None:
    """The layout, if all of `data` looks like numbers."""
    start, numbers = (len(data) >= 2 * _SHAPE_SAMPLE and find_shape(data)) or (0, None)
    return numbers if numbers and not start and not len(data) % numbers.width else None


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


def _quick_size(numbers: Numbers, data: Bytes, mask: bytes = b"") -> int:
    """In 16ths of a bit: the extra bits and the tokens' entropy under a short prediction."""
    schema = numbers._replace(taps=4, interval=16, stride=4)
    tokens, extra = split(schema, data, mask)
    whole = (len(tokens) ** 16).bit_length()
    entropy = sum(count * (whole - (count**16).bit_length()) for count in trees.counts(tokens))
    return entropy + 128 * len(extra)


def array_sample(numbers: Numbers, data: Bytes, size: int) -> bytes:
    """Whole rows unless they are very long, and enough of them to predict from."""
    units = (numbers.width * count for count in (numbers.row, numbers.channels, 1))
    unit = next(unit for unit in units if 0 < unit <= min(2 * size, len(data) // 4 + 8))
    return sample(data, min(max(size, 24 * unit), 8 * size), unit)


def plan_arrays(evaluator: Evaluator, numbers: Numbers, data: Bytes) -> Iterator[Modelled]:
    """The codings that may suit: of the samples as they are, and of their scaled integers."""
    if numbers.channels > MAX_CHANNELS:
        numbers = numbers._replace(channels=1, row=numbers.channels)
    numbers = numbers._replace(row=numbers.row * (numbers.row <= MAX_ROW))
    # Samples of one byte do as well as plain bytes as they would byte by byte.
    options = len(data), numbers.width > 1 or numbers.channels > 4
    yield from _codings(evaluator, numbers, data, *options)
    if splitter := _best_splitter(numbers, data):
        splitter = splitter if numbers.row else _with_row(splitter, data)
        integers, _ = splitter.integers(data)
        for coding in _codings(evaluator, splitter.inner, integers, *options):
            yield Scaled(splitter, coding)


def _best_splitter(numbers: Numbers, data: Bytes) -> Splitter | None:
    """The one that does best under a short prediction, if it does better than none."""
    width, splitters = numbers.width, find_splitters(numbers, data)
    piece = array_sample(numbers, data, _QUICK_SAMPLES * width)
    # Without a header, floats of one sign and size are easily taken for integers.
    tops = piece[0 if numbers.big_endian else width - 1 :: width]
    if numbers.kind != Kind.FLOAT and width in (4, 8) and are_floats(tops, width):
        splitters += find_splitters(numbers._replace(kind=Kind.FLOAT), data)
    if not splitters:
        return None
    least, best = _quick_size(_shifted(numbers, piece), piece) * 100, None
    for each in splitters:
        splitter = each.fitted(piece)
        head, integers, mask = splitter.split(piece)
        size = _quick_size(_shifted(splitter.inner, integers), integers, mask)
        size += 128 * (len(head.corrections) + len(head.mask))
        handicap = _FOR_A_SCALE if each.is_scaled else _FOR_A_MASK
        # A lone fill value spoils as many predictions as there are taps, and here those are few.
        rare = each.fills and width > 1 and _RARE * head.missing < len(piece) // width
        if (size := size * (101 if rare else handicap)) < least:
            least, best = size, each
    return best and best.fitted(data)


def _with_row(splitter: Splitter, data: Bytes) -> Splitter:
    """Scaled numbers have noisy bytes, which hide their rows. Their slopes show those."""
    numbers = splitter.numbers
    width, step = numbers.width, numbers.channels
    start = max(len(data) // width - _ROW_SAMPLES, 0) // (2 * step) * step * width
    piece = bytes(data[start : start + _ROW_SAMPLES * width])
    values = values_of(numbers, piece)
    slopes = list(map(sub, values[step:], values))
    sizes = sorted(map(abs, filter(None, slopes[::61])))
    if len(slopes) < _ROW_SAMPLES // 4 or not sizes:
        return splitter
    unit = sizes[len(sizes) // 2] / 12
    shown = bytes(128 + max(-100, min(int(slope / unit), 100)) for slope in slopes)
    unlike = _dissimilarity(shown, len(shown) // 4)[::step]
    # A row stands out from the distances near it, and so may its multiples.
    rows = range(8, len(unlike) - 4)
    likely = nlargest(4, rows, key=lambda d: unlike[d - 4] + unlike[d + 4] - 2 * unlike[d])
    integers, mask = splitter.integers(piece)
    inner = _shifted(splitter.inner, integers)

    def size(row: int) -> int:
        return _quick_size(inner._replace(row=row * step), integers, mask) * (
            _FOR_A_ROW if row else 100
        )

    return splitter._replace(numbers=numbers._replace(row=step * min([0, *likely], key=size)))


def _predicted(numbers: Numbers) -> Numbers:
    """The prediction takes floats of two bytes for integers."""
    halves = numbers.kind == Kind.FLOAT and numbers.width == 2
    return numbers._replace(kind=Kind.SIGNED) if halves else numbers


def _shifted(numbers: Numbers, data: Bytes) -> Numbers:
    shift = _native.probe_shift(data, numbers.width, bool(numbers.big_endian))
    return _predicted(numbers)._replace(shift=min(shift, 8 * numbers.width - 1))


def _codings(
    evaluator: Evaluator, numbers: Numbers, data: Bytes, length: int, bytewise: bool
) -> Iterator[Planned | Bwt]:
    """By tokens, and for samples that may repeat, byte by byte. `length` is the whole stream's."""
    budget, samples = evaluator.budget, len(data) // numbers.width // numbers.channels
    # Rounding to a byte hides what further neighbours could tell.
    most_taps = budget.taps if numbers.width > 1 else min(budget.taps, budget.width + 8)
    numbers = _predicted(numbers)._replace(
        taps=min(most_taps, max(4 * (samples.bit_length() - 9), 4)),
        stride=budget.stride,
        interval=128 if numbers.row else max(48 // budget.stride, 24),
        memory=6 if numbers.row else 4,  # Sound changes sooner than pictures do.
    )
    tokens, schema = evaluator.preset(presets.TOKENS, length), _shifted(numbers, data)
    yield Planned(tokens._replace(schema=schema, chains=tokens.chains * numbers.channels))
    if budget.bwt_within == ALWAYS and length >= _BWT_FROM:
        yield Bwt(schema)
    if not bytewise:
        return
    digits = evaluator.preset(presets.DIGITS, length)
    places = numbers.channels * numbers.width
    digits = digits._replace(
        schema=numbers._replace(bytewise=1, taps=min(numbers.taps, 12)),
        chains=digits.chains * (places if places <= MAX_CHAINS else numbers.width),
    )
    yield Planned(digits)

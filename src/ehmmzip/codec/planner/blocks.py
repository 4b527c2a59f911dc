"""From a block's regions to its streams and their codings."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.methods.records import OF_BYTES, from_encoding
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.regions import MAX_REGIONS, MAX_STREAMS, Span, gather
from ehmmzip.codec.planner import arrays, tables
from ehmmzip.codec.planner.binary.layouts import Layout
from ehmmzip.codec.planner.budgets import ALWAYS
from ehmmzip.codec.planner.codings import Bwt, Choice, Coding, Modelled, Planned, Stored
from ehmmzip.codec.planner.records.cuttings import cutting_for
from ehmmzip.codec.planner.regions import (
    MANY_TABLES,
    Content,
    Pace,
    Plain,
    content_of,
    find_regions,
)
from ehmmzip.codec.planner.syntaxes import (
    JUMBLE,
    LINES,
    LOG,
    Table,
    has_times,
    is_untimed_log,
    spaced,
)
from ehmmzip.codec.planner.texts import plan_bytes
from ehmmzip.codec.planner.trials import Evaluator, sample
from ehmmzip.experts import presets
from ehmmzip.experts.plans import Cells, Numbers, Plan
from ehmmzip.kernel import _native

_MESSAGE = 1 << 16  # with a dictionary, a block so short is taken to be of its kind
_PRIME_UNDER = 1 << 20
_SHARE_APART = 256  # a stream of its own needs one part in so many of the block
_CLEARLY = 94  # percent; a closer race is run again on a larger sample
_AHEAD = 97  # the same for a table's plan, whose lead grows with the sample
_LOG_IN_A_HURRY = 85  # percent of the BWT's size, for which records are worth their time
_POOR_LOG = 125  # percent of the bytes' size. Records make up less than that on a whole log
_LARGE = 1 << 18
_WINDOW = 1 << 13
_RECORDS_FROM, _RECORDS_IN_A_CROWD = 1 << 17, 1 << 14  # bytes
_THOROUGH_FROM = 8  # the level
_LOG_SHARE = 32  # a sample has one part in so many
_CROWD = 4  # a table is in one if its block is so many times as long


def plan_block(recipe: Recipe, data: Bytes, primer: Primer | None, noise: bool) -> Iterator[Choice]:
    """Each stream is planned only when it is asked for."""
    evaluator, whole = Evaluator(recipe), ((0, len(data)),)
    primer = primer if primer and primer.data else None
    if noise:
        yield Choice(whole, Stored())
        return
    if primer and len(data) <= _MESSAGE:
        yield Choice(whole, Planned(_plan_like(evaluator, recipe.level, primer), primer))
        return

    groups = _groups(data, _pace(evaluator))
    plain = {content: groups.pop(content, []) for content in (Plain.TEXT, Plain.BINARY)}
    taken: list[Span] = []
    tabular = 2 * sum(_size(groups[each]) for each in groups if isinstance(each, Table)) > len(data)
    for content, spans in groups.items():
        joined = gather(data, spans)
        if content == Plain.NOISE and _native.looks_like_noise(joined):
            yield Choice(tuple(spans), Stored())
        elif not isinstance(content, Plain) and (
            coding := _plan_primed(recipe, content, joined, len(data), primer)
            or _plan_table(recipe, content, joined, len(spans), len(data), tabular=tabular)
            if isinstance(content, Table)
            else _plan_binary(recipe, content, joined, len(spans), len(data))
        ):
            yield Choice(tuple(spans), coding)
        else:
            is_text = isinstance(content, Table) and content.encoding == OF_BYTES
            kind = Plain.TEXT if is_text else Plain.BINARY
            plain[kind] += (span for span in spans if span[1] - span[0] >= _LARGE)
            continue
        taken += spans
    # Text and binary data are kept apart only if that is nearly all there is of them.
    rest = _others(taken, len(data))
    mixed = _others([*taken, *plain[Plain.TEXT], *plain[Plain.BINARY]], len(data))
    text = _others([*taken, *plain[Plain.BINARY]], len(data))
    apart = all(plain.values()) and 4 * _size(mixed) < _size(rest)
    for spans in filter(None, [text, sorted(plain[Plain.BINARY])] if apart else [rest]):
        primed = primer if _size(spans) < _PRIME_UNDER else None
        joined = gather(data, spans)
        log = None if primed else _plan_log(recipe, joined)
        yield Choice(tuple(spans), log or plan_bytes(evaluator, joined, primed))


def _size(spans: list[Span]) -> int:
    return sum(end - start for start, end in spans)


def _others(spans: list[Span], length: int) -> list[Span]:
    """What `spans` leave of a block."""
    edges = [0, *(edge for span in sorted(spans) for edge in span), length]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def _pace(evaluator: Evaluator) -> Pace:
    return Pace(evaluator.budget.bwt_within == ALWAYS, evaluator.level >= _THOROUGH_FROM)


def _groups(data: Bytes, pace: Pace) -> dict[Content, list[Span]]:
    """The regions of each type of content that has enough of them, within the format's limits."""
    groups: dict[Content, list[Span]] = defaultdict(list)
    for count, (start, end, content) in enumerate(find_regions(data, pace)):
        if 2 * count + 1 < MAX_REGIONS and start < end:
            groups[content].append((start, end))
    small = [
        each
        for each, spans in groups.items()
        if isinstance(each, Table) and each.is_plain and _size(spans) < _LARGE
    ]
    if not pace.thorough and len(small) > MANY_TABLES:
        jumble = sorted(span for each in {*small, JUMBLE} for span in groups.pop(each, []))
        groups[JUMBLE] = jumble
    least = min(len(data) // _SHARE_APART, 1 << 14)
    largest = sorted(groups, key=lambda content: -_size(groups[content]))[: MAX_STREAMS - 2]
    kept = {content for content in largest if _size(groups[content]) >= least}
    return {content: spans for content, spans in groups.items() if content in kept}


def _plan_log(recipe: Recipe, data: Bytes) -> Coding | None:
    """Lines without times look much like other text, so a sample must show that they are a log."""
    evaluator = Evaluator(recipe)
    pace = _pace(evaluator)
    if len(data) < 2 * _LARGE or pace.thorough or not is_untimed_log(data):
        return None
    wins = _percent_as_log(evaluator, data) < (_LOG_IN_A_HURRY if pace.fast else 100)
    return _plan_records(recipe, LOG, data) if wins else None


def _percent_as_log(evaluator: Evaluator, data: Bytes) -> float:
    """A sample's size as records, against its size as bytes."""
    from ehmmzip.codec.planner.records.coding import size_as_records

    piece = sample(data, max(len(data) // _LOG_SHARE, 4 * _WINDOW))
    size = size_as_records(evaluator.recipe, cutting_for(LOG.cutter, piece), piece)
    return 100 * size / evaluator.size(plan_bytes(evaluator, piece), piece)


def _plan_binary(
    recipe: Recipe, content: Numbers | Layout, data: Bytes, regions: int, block: int
) -> Coding | None:
    """As an array, or as records if they have a layout and do better."""
    numbers = (content.array or arrays.as_array(data)) if isinstance(content, Layout) else content
    array = numbers and _plan_structure(Evaluator(recipe), numbers, data, regions, block)
    if not isinstance(content, Layout):
        return array
    from ehmmzip.codec.planner.binary.coding import plan_records  # which other files do without

    return plan_records(recipe, content, data, array) or array


def _plan_table(
    recipe: Recipe, table: Table, data: Bytes, regions: int, block: int, *, tabular: bool
) -> Coding | None:
    """`data` is so many `regions` of a `block` of that length, which may be mostly tables."""
    evaluator = Evaluator(recipe)
    pace = _pace(evaluator)
    hurried = pace.fast and block >= max(_CROWD * len(data), _LARGE)
    fewest = _RECORDS_IN_A_CROWD if hurried and tabular else _RECORDS_FROM
    if len(data) < fewest:
        # The byte coder's planning takes as long for a small table as the BWT does for a large one.
        return None if hurried else _plan_structure(evaluator, table, data, regions, block)
    untimed = table == LOG and not (pace.fast or pace.thorough) and not has_times(data)
    if untimed and len(data) >= 2 * _LARGE and _percent_as_log(evaluator, data) > _POOR_LOG:
        return None
    # Scraps among other text may be source code that only looks like records.
    scraps = len(data) < _LARGE * regions or table == JUMBLE
    doubtful = scraps and not tabular and table.cutter not in ("json", "sql")
    # Where size is all, a part leaves the bytes that it could learn from only as a table of bytes.
    if doubtful or (pace.thorough and block - len(data) > block // _SHARE_APART):
        planned = _plan_structure(evaluator, table, data, regions, block)
        return planned and (_plan_records(recipe, table, data, planned) or planned)
    return _plan_records(recipe, table, data) or _plan_structure(
        evaluator, table, data, regions, block
    )


def _plan_primed(
    recipe: Recipe, table: Table, data: Bytes, block: int, primer: Primer | None
) -> Coding | None:
    """For a block's main table, if the dictionary ends with more of it. Only bytes are primed."""
    if not primer or not block // 2 < len(data) < _PRIME_UNDER:
        return None
    if content_of(primer.data[-(1 << 14) :]) != table:
        return None
    evaluator, both = Evaluator(recipe), primer.data + data
    found = _plan_structure(evaluator, table, both, 1, len(both))
    plan = found.plan if isinstance(found, Planned) else evaluator.preset(presets.BYTES, len(data))
    primed = Planned(plan, primer)
    return (
        len(data) >= _RECORDS_FROM and _plan_records(recipe, table, data, primed, race=True)
    ) or primed


def _plan_records(
    recipe: Recipe, content: Table, data: Bytes, rival: Coding | None = None, *, race: bool = False
) -> Coding | None:
    """A value at a time, if a cutter knows the syntax and the kernel has the model.

    The `rival` is the byte coder's coding, if that is known. With `race` it is tried as well.
    """
    if recipe.model.switching([1, 1]) is None or (content.encoding != OF_BYTES and len(data) % 2):
        return None
    if not (cutting := content.cutting(from_encoding(content.encoding, data))):
        return None
    from ehmmzip.codec.planner.records.coding import Records  # which a small job does without

    def otherwise() -> Coding:
        evaluator = Evaluator(recipe)
        planned = rival or _plan_structure(evaluator, content, data, 1, len(data))
        return planned or plan_bytes(evaluator, data)

    return Records(cutting, otherwise, content.encoding, race=race)


def _plan_structure(
    evaluator: Evaluator, content: Table | Numbers, data: Bytes, regions: int, block: int
) -> Modelled | None:
    """The best coding for such data, or None if it does better as plain bytes."""
    budget = evaluator.budget
    codings: list[Modelled]
    if isinstance(content, Table):
        scraps = len(data) < min(block // 2, _LARGE * regions)
        if (content.whitespace and scraps) or not (cells := _cells_of(evaluator, content, data)):
            return None
        codings = [Planned(tables.plan_table(evaluator, cells, data))]
        take = partial(tables.table_sample, cells, data)
    else:
        codings = list(arrays.plan_arrays(evaluator, content, data))
        last = codings[-1].schema  # which may have found rows
        rowed = last if isinstance(last, Numbers) and not content.row else content
        take = partial(arrays.array_sample, rowed, data)
    always_bwt = budget.bwt_within == ALWAYS
    plain = Bwt() if always_bwt else Planned(evaluator.preset(presets.BYTES, len(data)))
    # Plain bytes may yet get better experts, and a small part learns from the rest of the block.
    percent = 101 if 2 * len(data) > block else 90 if isinstance(content, Table) else 97
    size = min(budget.sample, max(len(data) // 12, 1 << 13))
    is_table = isinstance(content, Table)
    for length in [size // 8] * (is_table and size >= 1 << 16) + [size // 2, 2 * size]:
        piece = take(length)
        sizes = [percent * evaluator.size(plain, piece)]
        sizes += [coding.handicap * evaluator.size(coding, piece) for coding in codings]
        best, second = sorted(sizes)[:2]
        if is_table and 100 * sizes[1] < _AHEAD * sizes[0]:
            break
        if length >= size // 2 and 100 * best < _CLEARLY * second:
            break
    return [None, *codings][sizes.index(best)]


def _cells_of(evaluator: Evaluator, table: Table, data: Bytes) -> Cells | None:
    """How the byte coder can read it."""
    if table.encoding != OF_BYTES:
        return None
    if table.cells != LINES:
        return table.cells
    fast, middle = evaluator.budget.bwt_within == ALWAYS, len(data) // 2
    window = bytes(data[max(middle - _WINDOW, 0) : middle + _WINDOW])
    found = None if fast else spaced(window, b",\t;|")
    return found and found.cells


def _plan_like(evaluator: Evaluator, level: int, primer: Primer) -> Plan:
    """The preset that does best on the dictionary itself. A short message can afford no other."""
    if not isinstance(plan := primer.choices.get(level), Plan):
        plans, end = [evaluator.preset(presets.BYTES)], primer.data[-(1 << 15) :]
        content = content_of(end)
        if isinstance(content, Table) and (cells := _cells_of(evaluator, content, end)):
            plans.append(tables.generic_plan(evaluator, cells))
        plan = primer.choices[level] = min(
            plans, key=lambda plan: evaluator.size(Planned(plan), end)
        )
    return plan

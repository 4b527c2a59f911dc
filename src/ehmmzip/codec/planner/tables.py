"""Plans for tables: for each column an estimate, and the contexts that predict it best."""

from array import array
from collections import Counter
from collections.abc import Iterator
from math import gcd

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.planner.trials import Evaluator, pick, ranked, sample, start_trial
from ehmmzip.experts import presets
from ehmmzip.experts.features import CELL, EARLIER, F
from ehmmzip.experts.packing import pack_context, pack_schema
from ehmmzip.experts.plans import CONTEXT_PARTS, MAX_CHAINS, Cells, Chain, Context, Plan, by, order
from ehmmzip.experts.presets import MATCH, OWN
from ehmmzip.kernel import _native

_CHOOSE_FROM = 24 << 10  # bytes
_BYTES_PER_CHAIN = 1500  # with fewer, the columns share one
_ESTIMATE_ROWS = 128
_ESTIMATE_PARTNERS = 12
_PARTNERS = 24
_SHARED_COLUMNS = 3  # for the keys that are not listed

_CANDIDATES = (
    *presets.TABLE[24].chains[0].contexts[1:],
    *(OWN.given(F.ESTIMATE), OWN.given(F.ESTIMATED), OWN.given(F.UP), by(F.PLACE, F.OFFSET)),
    *(by(F.PLACE, F.UP_PAIR, F.AGREED), by(F.PLACE, F.ESTIMATED, F.OFFSET), by(F.PLACE)),
    *(order(1, F.PLACE), order(2, F.PLACE), order(3, F.PLACE), order(8), order(16)),
    by(F.PLACE, F.UP, F.UP_CELL_2),
)
_FALLBACKS = order(1, F.PLACE), by(F.PLACE), order(12), order(2, F.PLACE), order(6), order(16)


def cells_of(schema: Cells, data: Bytes, most: int) -> list[tuple[int, ...]]:
    """The first cells: each one's column, end, key, number and digits."""
    figures = memoryview(_native.probe_cells(pack_schema(schema), data, most)).cast("Q")
    return list(zip(*(figures[index::5] for index in range(5)), strict=True))


def generic_plan(evaluator: Evaluator, schema: Cells, length: int = 0) -> Plan:
    """A preset as it is, if that reads the table well enough."""
    plan = evaluator.preset(presets.JSON if schema.keyed else presets.TABLE, length)
    assert isinstance(plan.schema, Cells)
    return plan if plan.schema[1:] == schema[1:] else plan._replace(schema=schema)


def table_sample(schema: Cells, data: Bytes, size: int) -> bytes:
    """Rows of several lines can only be followed from the start."""
    return bytes(data[:size]) if schema.separator == schema.row_end > 0 else sample(data, size)


def plan_table(evaluator: Evaluator, schema: Cells, data: Bytes) -> Plan:
    plan = generic_plan(evaluator, schema, len(data))
    if len(data) < _CHOOSE_FROM:
        return plan
    rounds = table_sample(
        schema, data, min(8 * evaluator.budget.rounds, max(len(data) // 6, 1 << 14))
    )
    if schema.keyed:
        schema = _with_keys(schema, rounds)
    own = schema.columns <= min(MAX_CHAINS, len(data) // _BYTES_PER_CHAIN)
    (generic,) = plan.chains
    terms = _estimates(schema, rounds) if own else [generic.terms]
    plan = plan._replace(schema=schema, chains=tuple(generic._replace(terms=t) for t in terms))
    cells = [by(CELL + column) for column in range(schema.columns * own)]
    trial = start_trial(
        plan, rounds, [*_CANDIDATES, *cells, MATCH, by(F.KEY)], 2 * evaluator.budget.rounds
    )
    chains = (_choose(trial, plan, column, len(cells)) for column in range(len(terms)))
    return plan._replace(chains=tuple(chains))


def _with_keys(schema: Cells, data: bytes) -> Cells:
    """Give the common keys a column each, in the order in which they come."""
    counts = Counter(key for column, _, key, _, _ in cells_of(schema, data, 1 << 13) if column)
    common = dict(counts.most_common(MAX_CHAINS - 1 - _SHARED_COLUMNS))
    keys = tuple(key for key in counts if 400 * common.get(key, 0) > counts.total() + 800)
    return schema._replace(columns=1 + len(keys) + _SHARED_COLUMNS, keys=keys)


def _estimates(schema: Cells, data: bytes) -> list[tuple[int, ...]]:
    """For each column of numbers, the three cells whose a + b - c comes nearest to it."""
    count = schema.columns
    known = [0] * (2 * count)  # each column's last number, and then the ones before those
    rows: list[list[list[int]]] = [[] for _ in range(count)]
    numeric = [0] * count
    cells = cells_of(schema, data, 8 * _ESTIMATE_ROWS * count)
    for index, (column, _, _, number, digits) in enumerate(cells):
        numeric[column] += 1 if digits else -1
        if digits and index // (4 * count) % 8 == 1:
            rows[column].append([number, *known])
        known[column], known[count + column] = number, known[column]
    columns = [column for column in range(count) if numeric[column] > 0 and rows[column]]
    return [
        _estimate(column, rows[column], columns) if column in columns else (0, 0, 0)
        for column in range(count)
    ]


def _estimate(column: int, rows: list[list[int]], numeric: list[int]) -> tuple[int, ...]:
    target, *known = (array("Q", values).tobytes() for values in zip(*rows, strict=True))
    count = len(known) // 2
    series = {0: bytes(len(target))}
    for each in numeric:
        series[CELL + each], series[EARLIER + each] = known[each], known[count + each]
    unit = gcd(*(min(row[0], (1 << 64) - row[0]) for row in rows))
    partners = sorted(numeric, key=lambda other: (column - other) % count)[:_ESTIMATE_PARTNERS]

    def candidates() -> Iterator[tuple[int, int, int]]:
        for one in partners:
            yield CELL + column, CELL + one, EARLIER + one
            yield CELL + column, EARLIER + one, CELL + one
            yield CELL + one, 0, 0
            for other in partners:
                yield CELL + one, CELL + other, 0
                yield CELL + one, 0, CELL + other

    def cost(terms: tuple[int, int, int]) -> int:
        a, b, c = map(series.__getitem__, terms)
        return _native.probe_estimate(target, a, b, c, unit)

    # The cell above is a reference already, and a cell less itself is none.
    useful = (t for t in candidates() if t != (CELL + column, 0, 0) and t[0] != t[2])
    return min(useful, key=cost)


def _choose(trial: _native.Trial, plan: Plan, column: int, columns: int) -> Chain:
    chain = plan.chains[column]
    if trial.focus(column) < 64:
        return chain
    own = OWN.given(F.KEY) if isinstance(plan.schema, Cells) and plan.schema.keyed else OWN
    nearest = sorted(range(columns), key=lambda other: (column - 1 - other) % columns)
    cells = [CELL + other for other in nearest[:_PARTNERS]] or [F.LEFT, F.LEFT_2, F.UP_CELL]
    trial.cost(pack_context(OWN), True)
    partners = ranked(trial, (OWN.given(cell) for cell in cells))
    best = [partner.features[-1] for partner in partners[:4]]

    def suggest(context: Context) -> Iterator[Context]:
        if F.PLACE in context.features and len(context.features) < CONTEXT_PARTS:
            yield from (context.given(cell) for cell in best if cell not in context.features)

    given = [MATCH, OWN]
    candidates = [*partners[:8], own, *_CANDIDATES]
    picked = pick(
        trial, given, candidates, plan.raw - len(given), [*_FALLBACKS, *chain.contexts], suggest
    )
    trial.focus(column)
    (run_context, *_) = ranked(trial, [own, *picked[:3]])
    return Chain(run_context, (*given, *picked), chain.terms)

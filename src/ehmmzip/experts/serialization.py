"""A plan as an archive stores it: a preset, and numbers for the parts that differ from it."""

from collections.abc import Callable, Iterator
from enum import IntFlag

from ehmmzip.errors import DataError
from ehmmzip.experts.features import FEATURES, MAX_COLUMNS, UNASSIGNED, Selector
from ehmmzip.experts.plans import (
    CONTEXT_PARTS,
    MAX_CHAINS,
    MAX_CHANNELS,
    MAX_ROW,
    Cells,
    Chain,
    Context,
    Mixer,
    Numbers,
    PlainBytes,
    Plan,
    Schema,
    Tuning,
)
from ehmmzip.experts.presets import PRESETS

Take = Callable[[int], int]
"""Gives the next number, and raises `DataError` if it is higher than its argument."""

MAX_RAW = 32


class Part(IntFlag):
    SCHEMA = 1
    CHAINS = 2
    MIXERS = 4
    TUNING = 8


_HIGHEST_CELLS = MAX_COLUMNS, 255, 255, 255, 1, 1
_HIGHEST_NUMBERS = Numbers(8, 1, 2, 63, 1, MAX_CHANNELS, MAX_ROW, 32, 65535, 255, 65535)
_HIGHEST_TUNING = Tuning(2048, 3, 63, 65536, 32768, 65536, 6553, 6553, 32, 32)
_SHORTEST_INTERVAL = 16  # or a fit would take far longer than the coding


def serialize(plan: Plan) -> tuple[int, Part, list[int]]:
    """The preset from which `plan` differs least, the parts that differ, and their numbers."""
    if plan in PRESETS:
        return PRESETS.index(plan), Part(0), []
    forms = (
        (name, *_difference(preset, plan))
        for name, preset in enumerate(PRESETS)
        if type(preset.schema) is type(plan.schema)
    )
    return min(forms, key=lambda form: len(form[2]))


def _difference(preset: Plan, plan: Plan) -> tuple[Part, list[int]]:
    parts, numbers = Part(0), list[int]()
    if (schema := plan.schema) != preset.schema:
        parts |= Part.SCHEMA
        if isinstance(schema, Cells):
            numbers += [*schema[:-1], len(schema.keys), *schema.keys]
        else:
            numbers += schema
    if plan.chains != preset.chains:
        parts |= Part.CHAINS
        numbers += _serialize_chains(preset, plan)
    if (plan.blends, plan.stacks) != (preset.blends, preset.stacks):
        parts |= Part.MIXERS
        for layer in plan.blends, plan.stacks:
            numbers += [len(layer), *(number for mixer in layer for number in mixer)]
    if plan.tuning != preset.tuning:
        parts |= Part.TUNING
        numbers += plan.tuning
    return parts, numbers


def _known_contexts(preset: Plan) -> list[Context]:
    return list(
        dict.fromkeys(each for one in preset.chains for each in (one.run_context, *one.contexts))
    )


def _serialize_chains(preset: Plan, plan: Plan) -> Iterator[int]:
    known = _known_contexts(preset)
    yield from (len(plan.chains), plan.raw)
    for before, chain in zip((preset.chains[0], *plan.chains), plan.chains, strict=False):
        yield chain != before
        if chain == before:
            continue
        yield from chain.terms
        for context in chain.run_context, *chain.contexts:
            if context in known:
                yield CONTEXT_PARTS + 1 + known.index(context)
            else:
                known.append(context)
                yield from (len(context.features), *context.features, context.mask)


def read_plan(name: int, parts: Part, take: Take) -> Plan:
    """The inverse of `serialize`. The kernel checks what is not checked here."""
    plan = preset = PRESETS[name]
    if Part.SCHEMA in parts:
        plan = plan._replace(schema=_read_schema(preset.schema, take))
    if Part.CHAINS in parts:
        plan = plan._replace(chains=_read_chains(preset, take))
    if Part.MIXERS in parts:
        plan = plan._replace(blends=_read_mixers(take, 16), stacks=_read_mixers(take, 4))
    if Part.TUNING in parts:
        plan = plan._replace(tuning=Tuning(*map(take, _HIGHEST_TUNING)))
    return plan


def _read_schema(like: Schema, take: Take) -> Schema:
    if isinstance(like, PlainBytes):
        return like
    if isinstance(like, Cells):
        columns, separator, row_end, quote, backslash, keyed = map(take, _HIGHEST_CELLS)
        keys = tuple(take(0xFFFF) for _ in range(take(MAX_COLUMNS)))
        return Cells(columns, separator, row_end, quote, backslash, keyed, keys)
    return read_numbers(take)


def read_numbers(take: Take) -> Numbers:
    numbers = Numbers(*map(take, _HIGHEST_NUMBERS))
    if not numbers.width or not numbers.channels or numbers.interval < _SHORTEST_INTERVAL:
        raise DataError("the plan has impossible numbers")
    return numbers


def _read_chains(preset: Plan, take: Take) -> tuple[Chain, ...]:
    known = _known_contexts(preset)

    def read_context() -> Context:
        if (count := take(CONTEXT_PARTS + len(known))) > CONTEXT_PARTS:
            return known[count - CONTEXT_PARTS - 1]
        features = _read_features(take, count)
        known.append(Context(take(0xFFFF), features))
        return known[-1]

    count, raw = take(MAX_CHAINS), take(MAX_RAW)
    chains = [preset.chains[0]]
    for _ in range(count):
        if take(1):
            terms = _read_features(take, 3)
            chains.append(Chain(read_context(), tuple(read_context() for _ in range(raw)), terms))
        else:
            chains.append(chains[-1])
    if {len(chain.contexts) for chain in chains[1:]} != {raw}:
        raise DataError("the plan has no chain, or chains of different widths")
    return tuple(chains[1:])


def _read_mixers(take: Take, most: int) -> tuple[Mixer, ...]:
    return tuple(
        Mixer(take(len(Selector) - 1), *_read_features(take, 2)) for _ in range(take(most))
    )


def _read_features(take: Take, count: int) -> tuple[int, ...]:
    features = tuple(take(FEATURES - 1) for _ in range(count))
    for feature in features:
        if feature in UNASSIGNED:
            raise DataError(f"the block's plan names feature {feature}, which is unassigned")
    return features

"""Each part of format 2 has a golden archive. If one has none, run `make golden`."""

import io
from itertools import product

import pytest
from experts import random_plans
from golden.generate import cases
from golden.planned_cases import SCHEMAS
from golden.stored import FOLDER, dictionary_for, read_index
from kernel.support import filter_flags

from ehmmzip.codec.format import regions
from ehmmzip.codec.format.container.headers import read_header
from ehmmzip.codec.format.deflate.expansion import expand
from ehmmzip.codec.format.levels import LEVELS
from ehmmzip.codec.format.methods import bwt, planned, stored
from ehmmzip.codec.format.methods.table import METHODS
from ehmmzip.codec.format.payload import open_payload
from ehmmzip.codec.format.priming import PRIMER_BYTES
from ehmmzip.codec.format.recipe import read_recipe
from ehmmzip.experts.features import CELL, EARLIER, F, Selector
from ehmmzip.experts.packing import SHORT_STREAM
from ehmmzip.experts.plans import Cells, Kind, Numbers, PlainBytes, Tuning
from ehmmzip.experts.presets import PRESETS
from ehmmzip.experts.serialization import Part, serialize

PLANNED = [number for number, level in LEVELS.items() if level.fixed]
WANTED = {
    "level number": {*PLANNED},
    "level": {*product({LEVELS[number].flag for number in PLANNED}, ["kernel", "python"])},
    "first byte": {byte for method in METHODS for byte in method.first_bytes if byte > 0x80},
    "preset": {*range(len(PRESETS))},
    "part": {*Part},
    "feature": {*product(SCHEMAS, [*F, CELL, EARLIER])},
    "mixed by": {*random_plans.small_features()},
    "cue": {*Selector},
    "changed": {*PlainBytes._fields, *Cells._fields, *Numbers._fields, *Tuning._fields},
    "syntax": {"quoted", "unquoted", "aligned", "records", "statements"},
    "number": {*product(Kind, [0, 1], [4, 8], [0]), *product([Kind.FLOAT], [0, 1], [4, 8], [1])},
    "width": {*range(1, 9)},
    "stream": {
        *("stored", "sorted", "sorted, with every filter", "sorted tokens", "x86", "tree"),
        *("spare bits", "regions", "estimates", "chains"),
    },
    "priming": {"brief", "long", "by the end of a long dictionary"},
    "block": {
        *("short", "stored", "padding", "window", "dictionary", "fixed pool", "escape"),
        *("exact copy", "loose copy", "copy of the dictionary", "sources"),
        *("unpacked", "unpacked later", "text", "expanded dictionary"),
    },
}


def those(group, facts):
    return {(group, name) for name, holds in facts.items() if holds}


def name_of(schema):
    if isinstance(schema, Numbers):
        return "digits" if schema.bytewise else "tokens"
    return "bytes" if isinstance(schema, PlainBytes) else "keys" if schema.keyed else "cells"


def facts_of_plan(plan):
    name, parts, _ = serialize(plan)
    yield from (("part", part) for part in parts) if parts else [("preset", name)]
    schema, preset = plan.schema, PRESETS[name]
    for own, usual in (schema, preset.schema), (plan.tuning, preset.tuning):
        usual = usual._replace(**usual._field_defaults)
        yield from those("changed", {f: getattr(own, f) != getattr(usual, f) for f in own._fields})
    for feature in {f for one in plan.chains for each in one.contexts for f in each.features}:
        kind = EARLIER if feature >= EARLIER else min(feature, CELL)
        yield "feature", (name_of(schema), kind)
    for selector, *features in *plan.blends, *plan.stacks:
        yield from [("cue", selector), *(("mixed by", feature) for feature in features)]
    if isinstance(schema, Numbers):
        yield "number", (schema.kind, schema.big_endian, schema.width, schema.bytewise)
        yield "width", schema.width
    elif name_of(schema) == "cells":
        syntax = {
            "quoted": schema.quote,
            "unquoted": not schema.quote,
            "aligned": schema.separator == ord(" "),
            "records": schema.separator == schema.row_end,
            "statements": schema.row_end == ord("("),
        }
        yield from those("syntax", syntax)
        yield from those("stream", {"estimates": any(c.terms[0] >= CELL for c in plan.chains)})


def facts_of_streams(recipe, body, length, dictionary):
    yield "level number", recipe.number
    yield "level", (recipe.level, "kernel" if recipe.model.switching(recipe.prior) else "python")
    for spans, coded in regions.split(body, length):
        kinds = {"stored": coded[0] == stored.STORED, "sorted": coded[0] == bwt.OF_BYTES}
        kinds["sorted tokens"] = coded[0] == bwt.OF_TOKENS
        yield from those("stream", kinds | {"regions": len(spans) > 1})
        if kinds["sorted"] and coded[1] == filter_flags(recipe.for_bwt):
            yield "stream", "sorted, with every filter"
        yield "first byte", coded[0]
        if any(kinds.values()) or coded[0] > 0x80:
            continue
        head, _ = planned.read_head(recipe, coded, sum(end - start for start, end in spans))
        yield from facts_of_plan(head.plan)
        used = {"x86": head.x86, "tree": len(set(head.depths)) > 1, "spare bits": head.extra}
        yield from those("stream", used | {"chains": len(head.plan.chains) > 2})
        if head.primed:
            yield "priming", "brief" if head.rounds <= SHORT_STREAM else "long"
            yield from those(
                "priming", {"by the end of a long dictionary": dictionary > PRIMER_BYTES}
            )


def facts_of_archive(archive, given):
    """`given` is the dictionary's bytes."""
    while archive.startswith(b"\x89EHZ\2"):
        header = read_header((stream := io.BytesIO(archive)).read)
        dictionary = len(expand(given)[0] if header.expanded else given)
        payload, rest = stream.read(header.payload_size), stream.read()
        opened, recipe = open_payload(header, payload, dictionary), read_recipe(header.recipe)
        copies, archive = list(opened.copies.each()), rest.lstrip(b"\0")
        block = {
            "short": header.short,
            "stored": header.stored and header.length,
            "padding": archive != rest,
            "window": 0 < header.window < header.offset,
            "dictionary": header.dictionary,
            "fixed pool": not recipe.planned,
            "escape": b"\x89EHZ\0" in payload,
            "exact copy": any(not delta for *_, delta in copies),
            "loose copy": any(delta for *_, delta in copies),
            "copy of the dictionary": any(source < dictionary for _, _, source, _ in copies),
            "sources": header.sources,
            "unpacked": header.unpacked,
            "text": header.radix,
            "expanded dictionary": header.expanded,
            "unpacked later": header.unpacked_offset != header.offset,
        }
        yield from those("block", block)
        if recipe.planned and opened.literals and not header.stored:
            yield from facts_of_streams(recipe, opened.body, opened.literals, dictionary)


@pytest.fixture(scope="module")
def facts():
    found = set()
    for name, entry in read_index().items():
        if "own" in entry["options"]:
            continue
        dictionary = dictionary_for(entry["options"]) or b""
        found.update(facts_of_archive((FOLDER / f"{name}.ehz").read_bytes(), dictionary))
    return found


def test_every_part_of_the_format_is_in_some_archive(facts):
    missing = {
        group: {each for each in wanted if (group, each) not in facts}
        for group, wanted in WANTED.items()
    }
    assert {group: lacks for group, lacks in missing.items() if lacks} == {}


def test_every_case_has_its_archive():
    names = [case.name for case in cases()]
    assert len(names) == len(set(names))
    assert set(names) - read_index().keys() == set()

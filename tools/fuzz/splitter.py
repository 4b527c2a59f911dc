"""The target of archives.py for the splitter: any text through every cutter, and back."""

import re

from codec.shredding import rejoined
from kernel import binary_records, documents
from kernel.support import FLAGS, KERNEL

import ehmmzip
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.methods import records
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner import hints
from ehmmzip.codec.planner.binary.coding import cutting_of
from ehmmzip.codec.planner.codings import Stored, StreamEncoder
from ehmmzip.codec.planner.records import cuttings
from ehmmzip.codec.planner.records.builder import Builder
from ehmmzip.codec.planner.records.coding import Records
from ehmmzip.codec.planner.records.efforts import EFFORTS
from ehmmzip.codec.planner.records.names import field_names
from ehmmzip.codec.planner.records.notations import Notation, notation_of
from ehmmzip.kernel import _native

CUTTERS = re.findall(r'\{"(\w+)", cut_', (KERNEL / "binding" / "split.c").read_text())
((_, _, LAYOUT),) = hints.arrays(binary_records.npy(200))
COMPOUND = cuttings.compound(documents.document("vcf", 200))
_LEVELS = [1] * 6 + FLAGS


def splitter_seeds():
    """Two bytes choose the cutter that goes all the way, and the other settings."""
    texts = [documents.document(name, 40)[:5000] for name in documents.NAMES]
    texts += [binary_records.records(150), *(make(3000) for make in documents.STRAINS.values())]
    return [
        bytes([cutter, 7 * number + cutter & 255]) + text
        for number, text in enumerate(texts)
        for cutter in range(len(CUTTERS))
    ]


def _cutting(cutter, text, choice):
    if cutter == "binary":
        return cutting_of(LAYOUT._replace(start=0), text.ljust(LAYOUT.width))
    if cutter == "compound":
        return cuttings.compound(text) or COMPOUND
    if cutter == "delimited":
        separator = max(b",;\t|", key=text.count) if choice % 4 else ord(" ")
        return cuttings.delimited(text, separator, b"\r\n"[b"\n" in text])
    return cuttings.cutting_for(cutter, text)


def _within_limits(function, *arguments):
    """None if the text is over a limit. A plan or setting that is refused is a finding."""
    try:
        return function(*arguments)
    except ValueError as error:
        if str(error) != "malformed data":
            raise
        return None


def _check_cut(text, cutting, choice):
    def as_numbers(field):
        notation = notation_of(split.examples(field, 24)) if choice & 16 else None
        forced = Notation([0, 0, 2, 3][choice >> 6], choice >> 1 & 5)
        return split.numbers(field, len(text), *notation or forced)

    def as_dictionary(field):
        return split.dictionary(field, choice & 1)

    split = _native.Split(text, *cutting[:2])
    assert len(split.owners(choice & 1)[0]) == 2 * len(text)
    shred = as_numbers if choice & 32 else as_dictionary
    assert _within_limits(rejoined, text, split, shred) in (None, text), cutting.cutter


def _build(text, cutting, level):
    built = Builder(_native.Split(text, *cutting[:2]), len(text), EFFORTS[level], lambda: None)
    built.build(cutting)
    return records.join(built.table, built.strings(), len(text))


def check_splitter(case):
    """The encoder would fall back if its join were wrong, so that is checked apart. Repeats differ
    a little, and make columns long enough to be sampled."""
    which, choice = case[:2].ljust(2, b"\0")
    half, turns = case[len(case) // 2 :], range([0, 0, 0, 3, 12][choice % 5])
    text = case[2:] + b"".join(half.replace(b"1", b"%d" % (turn % 10)) for turn in turns) or b"."
    for cutter in CUTTERS:
        _check_cut(text, _cutting(cutter, text, choice), choice)
    cutting = _cutting(CUTTERS[which % len(CUTTERS)], text, choice)
    assert all(isinstance(each.name, str) for each in field_names(cutting, text).values())
    recipe = make_recipe(_LEVELS[choice % len(_LEVELS)])
    try:
        joined = _within_limits(_build, text, cutting, recipe.level)
    except ehmmzip.DataError as error:
        raise AssertionError("the join has another length") from error
    assert joined in (None, text)
    stream = StreamEncoder(recipe).encode(Records(cutting, Stored), text)
    assert decode_block(recipe, stream, len(text)) == text
    kept = "records" if stream[0] == records.OF_BYTES else "stored"
    return f"{cutting.cutter}: {kept if joined else 'over a limit'}"

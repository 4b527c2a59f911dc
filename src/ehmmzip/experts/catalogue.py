"""The experts that have names.

Archives store an expert as its place in `EXPERTS`, so entries are never changed or moved. A
better one is a new entry at the end.
"""

from typing import NamedTuple

from ehmmzip.kernel.format.pools import Blend, Context, KernelExpert, Raw, Uniform


class Entry(NamedTuple):
    expert: KernelExpert
    description: str


def _by(*parts: int | str) -> Context:
    """A number is the byte so far back, from 1. A string is a feature."""
    mask = sum(255 << 8 * (part - 1) for part in parts if isinstance(part, int))
    return Context(mask, tuple(part for part in parts if isinstance(part, str)))


def _order(k: int) -> Entry:
    words = {0: "byte frequencies", 1: "the last byte"}.get(k, f"the last {k} bytes")
    return Entry(Raw(_by(*range(1, k + 1)), ranked=k > 1), words)


def _raw(description: str, text: Context, binary: Context | None = None) -> Entry:
    return Entry(Raw(text, binary), description)


def _blend(description: str, selector: str, *features: str) -> Entry:
    return Entry(Blend(0.002, selector, features), f"a blend, by {description}")


def _stack(description: str, selector: str, *features: str) -> Entry:
    return Entry(Blend(0.002, selector, features, stacked=True), f"a blend of blends{description}")


_SAMPLE = _by("sample", "sample-noise")
_WORD_PAIR = _by("word", "word-1", "gap")

# An expert named a/b goes by a in text, and by b in binary data.
EXPERTS = {
    **{f"o{k}": _order(k) for k in range(17)},
    "uniform": Entry(Uniform(), "no pattern: every byte alike"),
    "word": _raw("the word so far", _by(1, "word")),
    "word/sparse": _raw("the word; bytes 2 and 3 back", _by(1, "word"), _by(2, 3)),
    "o6/sample": Entry(
        Raw(_by(1, 2, 3, 4, 5, 6), _SAMPLE, ranked=True), "the last 6 bytes; 16-bit samples"
    ),
    "words/dots": _raw("word pairs; the dots of an image", _WORD_PAIR, _by("dots-near")),
    "words/sample": _raw("word pairs; 16-bit samples", _WORD_PAIR, _SAMPLE),
    "skip/rows": _raw(
        "the word two back; the rows above", _by("word", "word-2"), _by("north", "north-2", "phase")
    ),
    "column": _raw(
        "the column of a line or record", _by(1, "column", "above"), _by("record-column", "north")
    ),
    "shape/dots": _raw(
        "punctuation; the dots of an image", _by("skeleton", "bracket"), _by("dots-far")
    ),
    "followers": _raw("what last followed these two bytes", _by(1, "followers")),
    "tokens/sparse": _raw(
        "names; bytes 3 and 4 back", _by(1, "identifier", "identifier-1"), _by(3, 4, "phase")
    ),
    "field/sample": _raw(
        "the field so far; a sample's level",
        _by("field", "field-text", "line-head"),
        _by("sample-coarse"),
    ),
    "above/phase": _raw("the field above; the alignment", _by("field-above"), _by("phase")),
    "match": Entry(Raw(_by(), match=12), "a repeat of 12 bytes or more"),
    "match-short": Entry(Raw(_by(1), match=5), "a repeat of 5 bytes or more"),
    "match-word": Entry(Raw(_by("word"), _by(1), match=5), "a short repeat, and the word so far"),
    "blend-orders": _blend("repeats and orders", "matches-and-orders", "textual"),
    "blend-bits": _blend("the bits so far", "node", "textual"),
    "blend-byte": _blend("the last byte", "none", "byte-1", "textual"),
    "blend-classes": _blend("kinds of byte", "depth", "classes"),
    "blend-match": _blend("a repeat's length", "matches", "match-length"),
    "blend-second": _blend("the byte two back", "none", "byte-2"),
    "blend-word": _blend("the word's length", "orders", "word-length", "textual"),
    "blend-noise": _blend("the samples' noise", "depth", "sample-noise", "phase"),
    "stack": _stack("", "none"),
    "stack-bits": _stack(", by the bits", "node"),
    "stack-match": _stack(", by repeats", "none", "match-length"),
    "stack-surprise": _stack(", by surprise", "depth", "surprises"),
}

BWT_EXPERTS = {
    "sorted-o0": "the last few bytes of the BWT",
    "sorted-o1": "the last byte of the BWT",
    "sorted-runs": "the runs before this one",
    "sorted-blend": "a blend of the BWT's counters",
}
"""The fixed pool of bwt_pool.h, in its order."""


def describe(name: str) -> str:
    """A short phrase for what an expert goes by; empty for a name that is not ours."""
    return EXPERTS[name].description if name in EXPERTS else BWT_EXPERTS.get(name, "")

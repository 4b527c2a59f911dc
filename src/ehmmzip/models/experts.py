"""The experts that have names.

Archives store an expert as its place in `EXPERTS`, so entries are never changed or moved. A
better one is a new entry at the end.
"""

from typing import NamedTuple

from ehmmzip.kernel.pools import Blend, Context, KernelExpert, Raw, Uniform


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


def _blend(description: str, cue: str, *features: str, rate: float = 0.002) -> Entry:
    return Entry(Blend(rate, cue, features), f"a blend, by {description}")


def _stack(description: str, cue: str, *features: str) -> Entry:
    return Entry(Blend(0.002, cue, features, stacked=True), f"a blend of the blends{description}")


EXPERTS = {
    **{f"o{k}": _order(k) for k in range(17)},
    "uniform": Entry(Uniform(), "no pattern: every byte alike"),
    "word": _raw("the word so far", _by(1, "word"), _by(2, 3)),
    "o6/sample": Entry(Raw(_by(1, 2, 3, 4, 5, 6), _by("sample", "sample-noise"), ranked=True), ""),
    "words/dots": _raw("", _by("word", "word-1", "gap"), _by("dots-near")),
    "words/sample": _raw("", _by("word", "word-1", "gap"), _by("sample", "sample-noise")),
    "skip/rows": _raw("", _by("word", "word-2"), _by("north", "north-2", "phase")),
    "column": _raw("", _by(1, "column", "above"), _by("record-column", "north")),
    "shape/dots": _raw("", _by("skeleton", "bracket"), _by("dots-far")),
    "followers": _raw("", _by(1, "followers-2")),
    "tokens/sparse": _raw("", _by(1, "token", "token-1"), _by(3, 4, "phase")),
    "field/sample": _raw("", _by("field", "field-text", "line-head"), _by("sample-coarse")),
    "above/phase": _raw("", _by("field-above"), _by("phase")),
    "match": Entry(Raw(_by(), match=12), "what followed the last 12 bytes before"),
    "match-short": Entry(Raw(_by(1), match=5), "what followed the last 5 bytes before"),
    "match-word": Entry(Raw(_by("word"), _by(1), match=5), "the same, and the word so far"),
    "blend-orders": _blend("the matches and the longest order seen", "matches-and-orders", "textual"),
    "blend-bits": _blend("the decisions so far", "node", "textual"),
    "blend-byte": _blend("the last byte", "none", "byte-1", "textual"),
    "blend-classes": _blend("the kinds of the last bytes", "depth", "classes"),
    "stack": _stack("", "none"),
    "stack-bits": _stack(", by the decisions so far", "node"),
    "stack-match": _stack(", by the match's length", "none", "match-length"),
    "stack-surprise": _stack(", by recent surprises", "depth", "surprises"),
}

SORTED_EXPERTS = {
    "sorted-o0": "the last few sorted bytes",
    "sorted-o1": "the last sorted byte",
    "sorted-runs": "the runs before this one",
    "sorted-blend": "a blend of the sorted counters",
}
"""The fixed pool of sorted_pool.h, in its order."""


def describe(name: str) -> str:
    """A short phrase for what an expert goes by; empty for a name that is not ours."""
    return EXPERTS[name].description if name in EXPERTS else SORTED_EXPERTS.get(name, "")

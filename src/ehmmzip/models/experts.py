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


EXPERTS = {
    **{f"o{k}": _order(k) for k in range(17)},
    "uniform": Entry(Uniform(), "no pattern: every byte alike"),
    "word": Entry(Raw(_by(1, "word")), "the word so far"),
    "match": Entry(Raw(_by(), match=6), "what followed the last 6 bytes before"),
    "blend-orders": Entry(Blend(0.002, "match-and-orders"), "a blend, by the longest order seen"),
    "blend-bits": Entry(Blend(0.002, "partial-byte"), "a blend, by the bits so far"),
    "blend-byte": Entry(Blend(0.002, "none", ("byte-1",)), "a blend, by the last byte"),
    "blend-classes": Entry(Blend(0.002, "bit-position", ("classes",)), "a blend, by kinds of byte"),
    "stack": Entry(Blend(0.002, stacked=True), "a blend of the blends"),
}

SORTED_EXPERTS = {
    "sorted-fast": "the last few sorted bytes",
    "sorted-slow": "many recent sorted bytes",
    "sorted-o1": "the last sorted byte",
    "sorted-o2": "the byte of the run before",
    "sorted-history": "the pattern of recent decisions",
    "sorted-runs": "the lengths of this byte's last runs",
    "sorted-recent": "how lately each byte was seen",
    "sorted-blend": "a blend of the sorted counters",
}
"""The fixed pool of sorted_pool.h, in its order."""


def describe(name: str) -> str:
    """A short phrase for what an expert goes by; empty for a name that is not ours."""
    return EXPERTS[name].description if name in EXPERTS else SORTED_EXPERTS.get(name, "")

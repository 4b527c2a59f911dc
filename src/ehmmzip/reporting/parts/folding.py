"""Many parts as a few rows."""

import re
from collections.abc import Sequence

from ehmmzip.reporting.results import Part

FIELD_KINDS = "column", "key", "element", "attribute", "message"
REST = "rest"
"""The kind of the row that holds all that got no other."""
MUCH = 0.1
"""A row is marked if more than this share of its figure is estimated."""


def family(name: str) -> str:
    """A pattern for members like this one: by its suffix, or else by its folder."""
    folder, slash, base = name.rpartition("/")
    suffix = re.search(r"(?<=.)\.[A-Za-z]\w{0,7}\Z", base)
    return f"*{suffix[0]}" if suffix else f"{folder}{slash}*"


def folded(parts: Sequence[Part], most: int) -> list[Part]:
    """At most so many rows, the costliest first. Where members are many, small ones are joined."""
    rows = list(parts)
    if len(rows) > 2 * most:
        large = sum(part.compressed_bytes for part in parts) / (2 * most)
        groups: dict[tuple[str, str], list[Part]] = {}
        for part in parts:
            small = part.kind == "member" and part.compressed_bytes < large
            key = ("members", family(part.name)) if small else (part.kind, part.name)
            groups.setdefault(key, []).append(part)
        rows = [_joined(name, kind, group) for (kind, name), group in groups.items()]
        rows.sort(key=lambda part: -part.compressed_bytes)
    if len(rows) > most:
        rest = rows[most - 1 :]
        rows[most - 1 :] = [_joined(f"{len(rest):,} more", REST, rest)]
    return rows


def _joined(name: str, kind: str, parts: Sequence[Part]) -> Part:
    if len(parts) == 1:
        return parts[0]
    counted = kind != REST and all(part.kind == "member" for part in parts)
    size = sum(part.input_bytes for part in parts)
    cost = sum(part.compressed_bytes for part in parts)
    return Part(
        name,
        kind,
        size,
        cost,
        f"{len(parts):,} members" if counted else "",
        sum(part.input_bytes for part in parts if part.input_estimated) > MUCH * size,
        sum(part.compressed_bytes for part in parts if part.cost_estimated) > MUCH * cost,
    )

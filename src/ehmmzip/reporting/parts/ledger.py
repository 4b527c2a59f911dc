"""The parts of a whole file, summed block by block."""

import numpy as np

from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.parts.folding import FIELD_KINDS, MUCH, family
from ehmmzip.reporting.parts.labels import (
    COPIES,
    COST,
    ESTIMATED_COST,
    ESTIMATED_INPUT,
    INPUT,
    OTHER_MEMBERS,
    STORED,
    UNPACKED,
    Named,
)
from ehmmzip.reporting.results import Part
from ehmmzip.reporting.units import percentage

MOST_PARTS = 10_000
_MOST_GROUPS = 200
_NOTED = 0.02  # of a part
_OTHERS = {kind: f"other {kind}s" for kind in FIELD_KINDS}


class Ledger:
    def __init__(self) -> None:
        self._figures: dict[Named, Floats] = {}
        self._groups: set[Named] = {OTHER_MEMBERS}

    def add(self, part: Named, figures: Floats) -> None:
        self._figures[part] = self._figures.get(part, 0) + figures
        if len(self._figures) > 2 * MOST_PARTS:
            self._fold()

    def parts(self, original: int, kept: int, methods: dict[str, str]) -> list[Part]:
        """The costliest first. They add up to so many bytes of the file and of the archive."""
        if len(self._figures) > MOST_PARTS:
            self._fold()
        found = {
            part: figures
            for part, figures in self._figures.items()
            if figures[UNPACKED] or part.kind == "member"
        }
        if not found:
            return []
        table = np.array(list(found.values()))
        inputs, costs = _whole(table[:, INPUT], original), _whole(table[:, COST], kept)
        parts = (
            Part(
                name,
                kind,
                int(size),
                int(cost),
                _note(kind, row, methods.get(name)),
                input_estimated=bool(row[ESTIMATED_INPUT] > MUCH * row[INPUT]),
                cost_estimated=bool(row[ESTIMATED_COST] > MUCH * row[COST]),
                unpacked_bytes=int(row[UNPACKED]),
            )
            for (kind, name), row, size, cost in zip(found, table, inputs, costs, strict=True)
        )
        return sorted(parts, key=lambda part: (-part.compressed_bytes, -part.input_bytes))

    def _fold(self) -> None:
        """Join the cheapest parts: members by their suffix."""
        single = [part for part in self._figures if part.kind in ("member", *_OTHERS)]
        single.sort(key=lambda part: -self._figures[part][COST])
        for part in single[max(MOST_PARTS - 2 * _MOST_GROUPS, 0) :]:
            if part.kind in _OTHERS:
                group = Named(part.kind, _OTHERS[part.kind])
            else:
                group = Named("members", family(part.name))
                if group not in self._groups and len(self._groups) >= _MOST_GROUPS:
                    group = OTHER_MEMBERS
                self._groups.add(group)
            figures = self._figures.pop(part)
            self._figures[group] = self._figures.get(group, 0) + figures


def _whole(values: Floats, total: int) -> Indices:
    """Whole numbers in proportion to `values` that add up to `total`."""
    if not values.sum() > 0:
        values = np.ones(len(values))
    exact = values * (total / values.sum())
    whole: Indices = np.floor(exact).astype(np.intp)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole


def _note(kind: str, figures: Floats, method: str | None) -> str:
    """What was done to a part, and what predicts it best."""
    size, notes = figures[UNPACKED], [method] if method and kind in _OTHERS else []
    if kind == "unpacked":
        return "needed to deflate it again"
    if size > (1 + _NOTED) * figures[INPUT] and kind not in _OTHERS:
        notes.append("unpacked")
    if figures[COPIES] > _NOTED * size and kind != "copied":
        notes.append(f"{percentage(min(figures[COPIES] / size, 1))} copied")
    if figures[STORED] > size / 2:
        notes.append("stored: random or already compressed" if size >= 1024 else "stored")
    elif figures[STORED] > _NOTED * size:
        notes.append(f"{percentage(figures[STORED] / size)} stored")
    return "; ".join(notes)

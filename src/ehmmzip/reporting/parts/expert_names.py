"""Names for a report's experts, each of which may have another role in each chain."""

from collections import Counter
from collections.abc import Sequence

from ehmmzip.reporting.bins import Floats
from ehmmzip.reporting.parts.columns import SYNTAX
from ehmmzip.reporting.parts.naming import ALONE, HELPS_UNDER, Role

_WORTH_NAMING = 0.03  # of an expert's bits
_MOST_ROLES = 2000
_DESCRIBED = 6
_STORED = "uniform", "no pattern: every byte alike"


class ExpertNames:
    def __init__(self, seats: int) -> None:
        self._bits = [Counter[Role]() for _ in range(seats)]  # of the chains with each role
        self._raw = [True] * seats
        self._methods: dict[str, Counter[str]] = {}

    def add(self, roles: Sequence[Role], losses: Floats) -> None:
        """One chain, in which the experts lost so much. The last role is that of further seats."""
        for seat, bits in enumerate(self._bits):
            role = roles[min(seat, len(roles) - 1)]
            self._raw[seat] &= role.raw
            if role in bits or len(bits) < _MOST_ROLES:
                bits[role] += round(float(losses.min())) + 1

    def add_column(self, roles: Sequence[Role], losses: Floats, run_models: Sequence[Role]) -> None:
        """Note the other cells that help most with the subject of a chain, if any do."""
        pairs = sorted(zip(losses.tolist(), roles, strict=True))
        alone = min((bits for bits, role in pairs if role.method == ALONE), default=0)
        helpful = [role for bits, role in pairs if bits < HELPS_UNDER * alone] + [*run_models]
        # That a value follows its key says nothing about the value.
        related = (each.method for each in helpful if each.related and SYNTAX not in each.method)
        self.add_note(roles[0].subject, next(related, ""), alone)

    def add_note(self, part: str, method: str, bits: float) -> None:
        """Of all that is said about a part, what holds for the most bits counts."""
        if part in self._methods or len(self._methods) < _MOST_ROLES:
            self._methods.setdefault(part, Counter())[method] += round(bits)

    def methods(self) -> dict[str, str]:
        """By the name of a column or key."""
        return {part: bits.most_common(1)[0][0] for part, bits in self._methods.items()}

    def raw(self, experts: int) -> list[int]:
        """Those of the first experts that are a blend nowhere."""
        return [seat for seat in range(experts) if self._raw[seat]]

    def names(self, experts: int) -> list[tuple[str, str]]:
        """A name of its own and a description for each of the first experts."""
        found: dict[str, str] = {}
        for bits in self._bits[:experts]:
            name, description = _name(bits) if bits else _STORED
            numbered = (f"{name} ({number})" for number in range(2, experts + 2))
            found[next(each for each in (name, *numbered) if each not in found)] = description
        return list(found.items())


def _name(bits: Counter[Role]) -> tuple[str, str]:
    """By what it does nearly everywhere, or else where the most bits are at stake."""
    roles, methods = [role for role, _ in bits.most_common()], Counter[str]()
    for role in roles:
        methods[role.method.removeprefix("given ").removeprefix("by ")] += bits[role]
    common = [name for name, own in methods.most_common() if own > _WORTH_NAMING * bits.total()]
    if len(common) == 1:
        return common[0], ""
    description = "; ".join(dict.fromkeys(role.title for role in roles[:_DESCRIBED]))
    if len(common) == 2:
        return " / ".join(common), description
    return f"{roles[0].title if roles[0].raw else roles[0].method}, etc.", description

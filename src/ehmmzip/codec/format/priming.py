"""The end of a dictionary, which teaches the experts before they see the data."""

from ehmmzip.experts.packing import SHORT_STREAM
from ehmmzip.kernel import _native

PRIMER_BYTES = 1 << 18
_MOST_KEPT = 4


class Primer:
    """It keeps what it has worked out. Threads that race here work out the same."""

    def __init__(self, dictionary: bytes) -> None:
        self.data = dictionary[-PRIMER_BYTES:]
        self.choices: dict[int, object] = {}  # the planner's, by level
        self._pools: dict[bytes, _native.Primed] = {}

    def __reduce__(self) -> tuple[type["Primer"], tuple[bytes]]:
        return Primer, (self.data,)

    def primed(self, pool: bytes) -> _native.Primed:
        """The pool of a config for a short stream."""
        if (found := self._pools.get(pool)) is None:
            found = _native.Primed(pool, self.data, len(self.data) + SHORT_STREAM)
            kept = self._pools if len(self._pools) < _MOST_KEPT else {}
            self._pools = kept | {pool: found}
        return found

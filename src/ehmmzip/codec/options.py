"""The options of one run, as one value that is checked when it is made.

To add an option, add a field here, and an argument or a flag of the same name where users are to
see it. `Options.among` carries it down to the codec.
"""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from ehmmzip.codec.dictionary import Dictionary
from ehmmzip.codec.format.container.headers import MAX_WINDOW
from ehmmzip.codec.format.recipe import MAX_BLOCK_SIZE, Recipe, make_recipe
from ehmmzip.codec.workers.capacity import Seats
from ehmmzip.errors import OptionError

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from concurrent.futures import Executor

    from ehmmzip.models.model import Expert, Model

# Marks a field that has a meaning in one direction only.
_WRITING = {"reading": False}
_READING = {"reading": True}


def _warn(text: str) -> None:
    warnings.warn(f"ehmmzip: {text}", RuntimeWarning, stacklevel=2)


# Each method that is generated costs every start of the command some time.
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Options:
    """It holds an executor and a callback, so a job that may be pickled must not hold it."""

    level: int | None = field(default=None, metadata=_WRITING)
    # When reading, these two give only the user's own objects that the archive was made with.
    model: str | Model | None = None
    experts: str | Sequence[str | Expert] | None = None
    block_size: int | None = field(default=None, metadata=_WRITING)
    # How far back a block may copy from. None: the default, or 0 with a block size or experts.
    window: int | None = field(default=None, metadata=_WRITING)
    # Bytes that are given here become a Dictionary.
    dictionary: Dictionary | None = None
    # See through deflate. None: from level 4 on, unless experts are named.
    unpack: bool | None = field(default=None, metadata=_WRITING)
    # Decode each block, and compare, before it is written.
    verify: bool = field(default=False, metadata=_WRITING)
    # Caps the output.
    max_size: int | None = field(default=None, metadata=_READING)
    # Seconds that a slow model may ask for, beyond what the archive's size earns it.
    max_work: int | None = field(default=None, metadata=_READING)
    # Caps all threads together. A block that needs more alone is refused only when reading.
    memory: int | None = None
    # Blocks in flight. None or 0: the executor's size, or the cores, within the memory available.
    threads: int | None = None
    executor: Executor | None = None
    # Told of further bytes of the input that are done: from any thread, but one call at a time.
    progress: Callable[[int], None] | None = None
    # Told, in the calling thread, of whatever is worth a line but is no failure.
    notice: Callable[[str], None] = _warn
    # Set by `shared`.
    seats: Seats | None = None
    # The process that the executor and the seats belong to.
    process: int = field(default_factory=os.getpid)

    def __post_init__(self) -> None:
        check_count("the block size", self.block_size, 1, MAX_BLOCK_SIZE)
        check_count("the window", self.window, 0, MAX_WINDOW)
        if self.dictionary is not None and not isinstance(self.dictionary, Dictionary):
            object.__setattr__(self, "dictionary", Dictionary(self.dictionary))
        check_count("the number of threads", self.threads, 0)
        check_count("the memory limit", self.memory, 0)
        check_count("the size limit", self.max_size, 0)
        check_count("the work limit", self.max_work, 0)

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Options:
        """The options among a function's `locals()` or a command's flags, found by name."""
        names = (each.name for each in fields(cls))
        return cls(**{name: arguments[name] for name in names if name in arguments})

    def but(self, **changes: Any) -> Options:
        return replace(self, **changes)

    def shared(self) -> Options:
        """These options for several runs at once, which keep to the threads and memory together."""
        return self.but(seats=Seats(self.threads, self.memory, self.executor))

    def misplaced(self, *, reading: bool) -> list[str]:
        """The options that are set, but have a meaning only in the other direction."""
        return [
            each.name
            for each in fields(self)
            if each.metadata.get("reading", reading) != reading
            and getattr(self, each.name) != each.default
        ]

    def recipe(self) -> Recipe:
        """How to code. This checks the level, the model and the experts."""
        return make_recipe(self.level, self.model, self.experts)


def check_count(name: str, value: int | None, lowest: int, highest: int | None = None) -> None:
    """Refuse an option that is neither None nor a whole number in range."""
    if value is None:
        return
    if not hasattr(value, "__index__") or value < lowest or (highest and value > highest):
        allowed = f"from {lowest} to {highest}" if highest else f"of at least {lowest}"
        raise OptionError(f"{name} must be a whole number {allowed}, not {value!r}")

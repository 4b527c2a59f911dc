"""Experts, EHMM and range coder over some rounds: in the kernel if it can be, or else in Python."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from ehmmzip.codec.format.recipe import Setup
from ehmmzip.errors import DataError
from ehmmzip.kernel import _native

Bytes = bytes | bytearray | memoryview
Progress = Callable[[int], None]
"""Told how many more bytes or rounds are done. It may raise, to cancel."""

Watch = Callable[["memoryview[Any]", "memoryview[Any]", bytes], None]
"""Given n more rounds: (n * k,) likelihoods and (n,) codelengths as float64, and their chains."""

NO_CHAIN = 255
"""The chain of a round that the experts slept through. They all gave it the same likelihood."""

_Result = TypeVar("_Result")

_STEP = 1 << 15  # rounds between reports of progress
_WATCHED_STEP = 1 << 12  # few enough that their likelihoods stay in the cache


class Engine(NamedTuple):
    setup: Setup
    pool: bytes | None
    """The kernel's config for the experts that are not the user's own, if there are any."""
    primer: bytes = b""
    primed: Callable[[bytes], _native.Primed] | None = None
    """Gives the pool for a config, already primed."""

    def encode(self, rounds: Bytes, advance: Progress, watch: Watch | None = None) -> bytes:
        """The range coder's words."""
        if (configs := self._kernel_configs()) is None:
            from ehmmzip.codec.format import python_engine

            return python_engine.encode(
                self.setup, self._predictor(len(rounds)), rounds, advance, watch
            )
        encoder = _native.Encoder(*configs, self.primer + rounds if self.primer else rounds)
        experts = len(self.setup.prior)
        if watch:
            likelihoods = memoryview(bytearray(8 * _WATCHED_STEP * experts)).cast("d")
            bits = memoryview(bytearray(8 * _WATCHED_STEP)).cast("d")
        for count in steps(len(rounds), _WATCHED_STEP if watch else _STEP):
            if watch:
                record = likelihoods[: count * experts], bits[:count]
                watch(*record, encoder.advance(count, *record))
            else:
                encoder.advance(count, None, None)
            advance(count)
        return encoder.finish()

    def decode(self, words: Bytes, rounds: int, advance: Progress) -> bytearray:
        if (configs := sound(self._kernel_configs)) is None:
            from ehmmzip.codec.format import python_engine

            predictor = sound(self._predictor, rounds)
            return python_engine.decode(self.setup, predictor, words, rounds, advance)
        start = len(self.primer)
        output = bytearray(start + rounds)
        output[:start] = self.primer
        decoder = sound(_native.Decoder, *configs, words, output)
        for count in steps(rounds):
            sound(decoder.advance, count)
            advance(count)
        del decoder  # its tables, before the filters need memory
        return output[start:] if start else output

    def _kernel_configs(self) -> tuple[bytes | _native.Primed, bytes] | None:
        switching = None if self.setup.own else self.setup.model.switching(self.setup.prior)
        if not (self.pool and switching):
            return None
        return self.primed(self.pool) if self.primed else self.pool, switching.pack()

    def _predictor(self, rounds: int) -> _native.Predictor | None:
        if self.pool is None:
            return None
        predictor = _native.Predictor(self.pool, len(self.primer) + rounds)
        for byte in self.primer:
            while predictor.predict() and predictor.update(predictor.decision(byte)) < 0:
                pass
        return predictor


def sound(function: Callable[..., _Result], *arguments: object) -> _Result:
    """Call into the kernel, which refuses a malformed payload with ValueError."""
    try:
        return function(*arguments)
    except ValueError:
        raise DataError("the coded data is malformed") from None


def scaled(progress: Progress | None, rounds: int, length: int) -> Progress:
    """Count in so many `rounds`, and report in so many bytes."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        before, done = done, done + count
        if progress:
            progress(done * length // rounds - before * length // rounds)

    return advance


def steps(total: int, step: int = _STEP) -> Iterator[int]:
    return (min(step, total - start) for start in range(0, total, step))

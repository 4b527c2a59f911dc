"""Compress with a new expert and a new EHMM, and get the data back."""

import ehmmzip
from ehmmzip.models import EHMM


class Counting:
    """Expects each byte to be one more than the last."""

    last = 0

    def predict(self):
        return [1000 if byte == (self.last + 1) % 256 else 1 for byte in range(256)]

    def update(self, byte):
        self.last = byte


# Two productive states that take turns, and a silent one that picks the first.
moves = {"start": {"a": 0.5, "b": 0.5}, "a": {"a": 0.99, "b": 0.01}, "b": {"a": 0.1, "b": 0.9}}
own = {"model": EHMM("start", moves, label={"a": 0, "b": 1}), "experts": ["o2", Counting()]}

data = b"to be or not to be, " * 20 + bytes(range(256))
archive = ehmmzip.compress(data, **own)
assert ehmmzip.decompress(archive, **own) == data
print(len(data), "bytes became", len(archive))

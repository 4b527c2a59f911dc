"""The layout of binary records of one width: as a header gives it, or as the data shows it."""

import math
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from ehmmzip.experts.plans import Kind, Numbers

MOST_FIELDS = 256
WIDEST = 1 << 15  # bytes in a record

_APART = 12  # elements of a subarray that are fields of their own
_TYPE = re.compile(r"([<>|=]?)([a-zA-Z?])(\d{1,5})(\[\w+\])?")
_KINDS = dict.fromkeys("imM", Kind.SIGNED) | {"u": Kind.UNSIGNED} | dict.fromkeys("fc", Kind.FLOAT)


class Member(NamedTuple):
    width: int
    kind: Kind | None = None
    """None for text, padding or anything else that is no number."""
    big_endian: bool = False
    cells: int = 1
    """So many stand side by side, and are one field."""
    name: str = ""


class Layout(NamedTuple):
    members: tuple[Member, ...]
    start: int = 0
    """The bytes before the first whole record."""
    array: Numbers | None = None
    """What else the bytes might be."""

    @property
    def width(self) -> int:
        return sum(member.width * member.cells for member in self.members)


def of_dtype(descr: object) -> Layout:
    """From NumPy's description of a structured type. Raises `ValueError` if it is none."""
    members: list[Member] = []
    for member in _members(descr, ""):
        members.append(member)
        if len(members) > MOST_FIELDS:
            raise ValueError
    return _checked(members)


def _checked(members: list[Member]) -> Layout:
    layout = Layout(tuple(member for member in members if member.width and member.cells))
    if not 0 < layout.width <= WIDEST or len(members) > MOST_FIELDS:
        raise ValueError
    return layout


def _members(descr: object, prefix: str) -> Iterator[Member]:
    """A field is a name or (title, name); a type or a list of fields; and perhaps a shape."""
    if not isinstance(descr, list) or not descr:
        raise ValueError
    for field in descr:
        match field:
            case (str(name) | (_, str(name)), type_, *shape):
                sizes = shape[0] if shape and isinstance(shape[0], tuple) else shape
            case _:
                raise ValueError
        if not all(isinstance(size, int) and size >= 0 for size in sizes):
            raise ValueError
        if isinstance(type_, str):
            yield from _scalars(type_, prefix + name, math.prod(sizes))
        else:
            for index in range(math.prod(sizes)):
                yield from _members(type_, f"{prefix}{name}{f'[{index}]' * bool(sizes)}.")
                yield Member(0)  # which counts towards the limit, even if all is empty


def _scalars(type_: str, name: str, count: int) -> Iterator[Member]:
    if not (found := _TYPE.fullmatch(type_)):
        raise ValueError
    order, letter, width = found[1], found[2], int(found[3])
    width *= 4 if letter == "U" else 1
    width, count = (width // 2, 2 * count) if letter == "c" else (width, count)
    member = Member(width, _KINDS.get(letter) if width in (1, 2, 4, 8) else None, order == ">")
    if member.kind == Kind.FLOAT and width == 1:
        raise ValueError
    if count == 1 or count > _APART:
        yield member._replace(cells=count, name=name)
    else:
        yield from (member._replace(name=f"{name}[{index}]") for index in range(count))


def of_dbase(data: memoryview) -> tuple[int, int, Layout] | None:
    """Where the records of a DBF file start and end, and their layout."""
    if len(data) < 65 or not (data[0] & 7 and 1 <= data[2] <= 12 and 1 <= data[3] <= 31):
        return None
    count, start, width = struct.unpack_from("<IHH", data, 4)
    members = [Member(1, name="deleted")]
    for at in range(32, min(start, len(data)) - 32, 32):
        if data[at] == ord("\r") or len(members) == MOST_FIELDS:
            break
        name, letter, size = struct.unpack_from("11sc4xB", data, at)
        if not letter.isupper():
            return None
        kind = {(b"I", 4): Kind.SIGNED, (b"Y", 8): Kind.SIGNED, (b"B", 8): Kind.FLOAT}
        text = name.partition(b"\0")[0].decode("latin-1")
        members += [Member(size, kind.get((letter, size)), name=text)] * bool(size)
    layout = Layout(tuple(members))
    fits = len(members) > 1 and layout.width == width <= WIDEST
    return (start, start + count * width, layout) if fits else None

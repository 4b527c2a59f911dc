"""The tree of paths that kernel/planner/cutters/outline.h learns, as names are read from it."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

ROOT, NOWHERE = range(2)
_IN_LIST = 2040
_MOST_WORDS = 24


class Role(IntEnum):
    KEY = 0
    ATTRIBUTE = 1
    WORD = 2
    POSITION = 3
    ANY_KEY = 4
    ITEM = 5
    VARIABLE = 6
    TIME = 7


class Node(NamedTuple):
    parent: int
    role: int
    place: int
    label: bytes
    uses: int
    field: int
    label_field: int


class Outline:
    def __init__(self, nodes: Iterable[tuple[int, int, int, bytes, int, int, int]]) -> None:
        self.nodes = [Node(*each) for each in nodes]
        self._commonest: dict[int, int] = {}  # child of each node
        for number, node in sorted(enumerate(self.nodes), key=lambda each: each[1].uses):
            self._commonest[node.parent] = number

    def path(self, number: int) -> list[Node]:
        """From the top, down to that node."""
        path = []
        if self.nodes[number].role == Role.ITEM and self.nodes[number].place >= _IN_LIST:
            number = self.nodes[number].parent  # a number in a list goes by the list's name
        while number > NOWHERE:
            path.append(self.nodes[number])
            number = path[-1].parent
        return path[::-1]

    def message(self, number: int) -> bytes:
        """The commonest line that has this hole. Other holes are `*`, and this one is `<*>`."""
        words = [_word(node) for node in self.path(number)][-_MOST_WORDS:]
        words[-1] = b"<%b>" % words[-1]
        while len(words) < 2 * _MOST_WORDS and number in self._commonest:
            child = self._commonest[number]
            if self.nodes[child].role == Role.ITEM:
                break
            if 2 * self.nodes[child].uses <= self.nodes[number].uses:
                words.append(b"...")
                break
            words.append(_word(self.nodes[number := child]))
        return b" ".join(words).replace(b"= ", b"=")


def _word(node: Node) -> bytes:
    return b"time" if node.role == Role.TIME else node.label or b"*"

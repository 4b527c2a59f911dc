"""records.md, "Columns" and "Joining"."""

from second_decoder.dictionaries import Hole, holes, read_template
from second_decoder.notation import require, wrap
from second_decoder.plans import Plan
from second_decoder.rounds import Rounds
from second_decoder.values import Values

TEMPLATES, NUMBERS, STRINGS = range(3)


class Column:
    """The next entry of text 0, with its place in the tree and its dictionary."""

    def __init__(self, texts, earlier, records):
        read = texts[0]
        self.kind = read.varint(0, 2 if earlier else TEMPLATES)
        back = read.varint(min(1, len(earlier)), len(earlier))
        slot = read.varint(0, 65534 if earlier else 0)
        self.most = read.varint()
        if self.kind == NUMBERS:
            self.origin, self.unit = read.varint(), read.varint(min(1, self.most))
        else:
            self.text = texts[read.varint(1, len(texts) - 1)]
            self.terminator = read.varint(0, 255 if self.kind == STRINGS else 0)
        require(self.kind != STRINGS or self.most == 0)
        self.stored_plan = read.take(read.varint())
        require(bool(self.stored_plan) == bool(self.most))

        self.children, self.depth, self.record = {}, 0, list(range(records))
        if earlier:
            self.attach(earlier[-back], slot)
        self.templates = []
        if self.kind == TEMPLATES:
            start = self.text.position
            self.templates = [read_template(self.text) for _ in range(self.most + 1)]
            self.dictionary_size = self.text.position - start
            self.holes = [holes(template) for template in self.templates]

    def attach(self, parent, slot):
        require(parent.kind == TEMPLATES and parent.depth < 3 and slot not in parent.children)
        parent.children[slot], self.depth = self, parent.depth + 1
        mine = [[hole for hole in each if hole.slot == slot] for each in parent.holes]
        for hole in (hole for each in mine for hole in each):
            require(bool(hole.spelling) == (self.kind == NUMBERS))
        self.record = [
            parent.record[i]
            for i, value in enumerate(parent.values)
            for hole in mine[value]
            if not hole.again
        ]
        require(self.record)

    def decode(self, earlier, coder, model):
        """Returns how many rounds the values took."""
        count, taken = len(self.record), 0
        self.values = [0] * count
        if self.stored_plan:
            plan = Plan(self.stored_plan, self.record, earlier)
            rounds = Rounds(plan, coder, model)
            decoded = Values(plan, rounds, count)
            self.values, self.symbols, taken = decoded.values, decoded.symbols, rounds.count
            require(max(self.values) <= self.most)
        self.unwritten = iter(self.values)
        return taken

    def write(self, output):
        if self.kind == STRINGS:
            output += self.text.until(self.terminator)
            return
        for piece in self.templates[next(self.unwritten)]:
            if not isinstance(piece, Hole):
                output += piece
                continue
            require(piece.slot in self.children)
            child = self.children[piece.slot]
            if not piece.spelling:
                child.write(output)
                continue
            if not piece.again:
                number = wrap(child.origin + child.unit * next(child.unwritten))
            output += piece.spelling.text(number)

"""A split's fields as columns, and back to text by the decoder's own join."""

from ehmmzip.codec.format.methods import records
from ehmmzip.codec.format.methods.records import NUMBERS, TEMPLATES
from ehmmzip.kernel import _native


def rejoined(text, split, shred):
    """`shred` is given a field's number. It returns what `split.dictionary` and its kin do."""
    root = split.root()
    table, count = _native.Table(len(text), root[2]), 0
    fields = ((number, shred(number)) for number, *_ in split.fields())
    for field, (dictionary, templates, _, values, numbers, _) in [(0, root), *fields]:
        columns = [(TEMPLATES, 0, field, templates - 1, 0, 0, values)]
        columns += ((NUMBERS, count, *each) for each in numbers)
        for *shape, packed in columns:
            table.add(*shape, dictionary)
            if shape[3]:
                table.fill(packed)
        count += len(columns)
    return records.join(table, [b""], len(text))

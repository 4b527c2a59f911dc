"""Figures for each round, as CSV that `read_table` takes back."""

import csv
import io
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from ehmmzip.reporting.forms.data import csv_text
from ehmmzip.track.cells import is_number
from ehmmzip.track.table import Floats, Table

_BATCH_ROWS = 8192


def write_rounds(sink: BinaryIO, table: Table, columns: Iterable[tuple[str, Floats]]) -> None:
    """Write named columns (n,) beside the table's labels, or else the rounds counted from 1."""
    names, arrays = zip(*columns, strict=True)
    values = np.column_stack(arrays)
    header = io.StringIO()
    first = "round" if table.label is None else table.label.name
    csv.writer(header, lineterminator="\n").writerow(map(csv_text, [first, *names]))
    sink.write(header.getvalue().encode())
    labels = range(1, len(values) + 1) if table.label is None else table.label.spelled()
    # One format for a whole row is faster than a call for each cell.
    row_format = ",%.12g" * len(names) + "\n"
    for start in range(0, len(values), _BATCH_ROWS):
        batch = slice(start, start + _BATCH_ROWS)
        lines = (
            _cell(str(label)) + (row_format % tuple(row)).replace("nan", "")
            for label, row in zip(labels[batch], values[batch].tolist(), strict=True)
        )
        sink.write("".join(lines).encode())


def _cell(label: str) -> str:
    text = csv_text(label)
    if text != label and is_number(label) and label.isprintable():
        text = label  # a negative index is no formula
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text

"""A rounds x experts array, written to a .npy file as it arises."""

from typing import BinaryIO

from numpy.lib import format as npy

from ehmmzip.reporting.bins import Floats


class ProbabilityWriter:
    """Writes to an empty stream that can seek, as the number of rows is known only at the end."""

    def __init__(self, stream: BinaryIO, experts: int) -> None:
        self._stream = stream
        self._experts = experts
        self._rows = 0
        self._write_header()

    def add(self, likelihoods: Floats) -> None:
        self._stream.write(likelihoods.astype("<f8", copy=False).data)
        self._rows += len(likelihoods)

    def finish(self) -> None:
        self._stream.seek(0)
        self._write_header()

    def _write_header(self) -> None:
        # NumPy pads a header so that the first dimension can grow in place.
        header = {"descr": "<f8", "fortran_order": False, "shape": (self._rows, self._experts)}
        npy.write_array_header_1_0(self._stream, header)

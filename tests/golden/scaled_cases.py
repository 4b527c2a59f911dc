"""Arrays as integers times a scale, with masks and corrections; and such fields of records."""

from kernel import binary_records
from kernel.scaled_arrays import random_coding

from ehmmzip.codec.planner import hints
from ehmmzip.codec.planner.binary import coding as binary
from ehmmzip.codec.planner.codings import Stored
from ehmmzip.codec.planner.records.coding import Records


def cases():
    for seed in range(14):
        data, coding = random_coding(seed)
        yield f"scaled-{seed}", data, {}, coding
    for order, name in ("<", "little"), (">", "big"):
        data = binary_records.npy(400, order)
        ((start, _, layout),) = hints.arrays(data)
        cutting = binary.cutting_of(layout._replace(start=start), data)
        yield f"records-scaled-{name}-endian", data, {}, Records(cutting, Stored)

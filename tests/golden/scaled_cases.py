"""Arrays as integers times a scale, with masks and corrections."""

from kernel.scaled_arrays import random_coding


def cases():
    for seed in range(14):
        data, coding = random_coding(seed)
        yield f"scaled-{seed}", data, {}, coding

"""The first inputs for softmax streams, for seeds.py."""

from array import array

from codec.softmax_streams import HEAD, random_sample
from golden import softmax_cases

_LONGEST = 1 << 13  # MAX_TEXT_BYTES


def texts():
    samples = [*map(random_sample, range(24)), *softmax_cases.streams().values()]
    for seed, sample in enumerate(each for each in samples if len(each.data) <= _LONGEST):
        stream = sample.stream
        for encoding, source in enumerate([stream[HEAD:], sample.data]):
            settings = array("I", [len(sample.data) - 1, 37 * seed, seed // 4 % 2 * 2 + encoding])
            yield settings.tobytes(), stream[1:HEAD], source

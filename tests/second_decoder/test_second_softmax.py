"""docs/format/softmax.md is enough to write a decoder: softmax.py was written from the page alone.

Keep it so. If it disagrees with ehmmzip, mend the page first, and then follow the page there.
"""

import hashlib
from collections import Counter
from random import Random

import pytest
from codec.softmax_streams import HEAD, random_sample
from golden.stored import FOLDER, read_index
from second_decoder import borrowed, container, softmax, streams
from second_decoder.notation import DamageError

import ehmmzip

INDEX = {name: entry for name, entry in read_index().items() if name.startswith("softmax-")}
RECIPE = container.read_recipe(bytes([10]))
ANSWERS = {
    "softmax-questions": {True, False},
    "softmax-doubt-0": {True, False},
    "softmax-doubt-12": {True, False},
    "softmax-doubt-24": set(),
}
"""What the questions in some archives must be answered with."""


def test_there_are_golden_archives():
    assert len(INDEX) > 10
    assert ANSWERS.keys() <= INDEX.keys()


@pytest.mark.parametrize("name", INDEX)
def test_a_golden_archive(name, monkeypatch):
    lengths, answers = [], set()
    decode, ask = streams.decode_softmax, softmax.State.ask

    def counted(recipe, read, length):
        lengths.append(length)
        return decode(recipe, read, length)

    def overheard(state, sureness):
        answers.add(hit := ask(state, sureness))
        return hit

    monkeypatch.setattr(streams, "decode_softmax", counted)
    monkeypatch.setattr(softmax.State, "ask", overheard)
    data = container.decompress((FOLDER / f"{name}.ehz").read_bytes())
    assert hashlib.sha256(data).hexdigest() == INDEX[name]["sha256"]
    assert lengths
    if name in ANSWERS:
        assert answers == ANSWERS[name]


@pytest.mark.parametrize("seed", range(12))
def test_a_fresh_stream(seed):
    sample = random_sample(seed, 300)
    assert streams.decode_stream(RECIPE, sample.stream, len(sample.data)) == sample.data


def outcome(decode, stream, length):
    try:
        return decode(RECIPE, stream, length)
    except (DamageError, ehmmzip.DataError):
        return None


def changes(random, stream, length):
    for position in 1, 2, random.randrange(3, HEAD), random.randrange(HEAD, len(stream)), -1:
        for change in 1, -1, random.randrange(256):
            changed = bytearray(stream)
            changed[position] = (changed[position] + change) % 256
            yield bytes(changed), length
    for size in HEAD - 1, HEAD, len(stream) - 4, len(stream) - 1:
        yield stream[:size], length
    for tail in bytes(1), bytes(4), bytes(8):
        yield stream + tail, length
    yield stream[:HEAD] + b"\xff" * (len(stream) - HEAD), length
    yield from ((stream, other) for other in (length // 2 + 1, length + 1))


def test_the_page_and_ehmmzip_agree_on_what_is_damage():
    sound = Counter()
    for seed in range(16):
        sample = random_sample(seed, 40)
        for stream, length in changes(Random(seed), sample.stream, len(sample.data)):
            ours = outcome(streams.decode_stream, stream, length)
            assert ours == outcome(borrowed.decode_stream, stream, length), (stream.hex(), length)
            sound[ours is not None] += 1
    assert min(sound[True], sound[False]) > 80

"""Archives made with a user's own experts or model need them again, and say so."""

import io

import pytest
from codec.archives import prose

import ehmmzip
from ehmmzip.codec.info import read_info
from ehmmzip.models import Bayes, FixedShare, Model, SwitchingMethod

DATA = prose(500)


class Counts:
    def __init__(self, step):
        self.step = step
        self.counts = [1] * 256

    def predict(self):
        return self.counts

    def update(self, byte):
        self.counts[byte] += self.step


def readers(archive, **options):
    return [
        lambda: ehmmzip.decompress(archive, **options),
        lambda: ehmmzip.open(io.BytesIO(archive), **options).read(),
        lambda: ehmmzip.Decompressor(**options).decompress(archive),
    ]


def test_own_experts():
    experts = ["o1", Counts(30)]
    archive = ehmmzip.compress(DATA, experts=experts, block_size=300)
    assert len(archive) < len(DATA)
    for read in readers(archive, experts=experts):
        assert read() == DATA
    for read in readers(archive):
        with pytest.raises(ehmmzip.UnsupportedError, match=r"block 1: .*experts="):
            read()
    with pytest.raises(ehmmzip.DataError, match="block 1"):
        ehmmzip.decompress(archive, experts=["o1", Counts(3)])
    assert read_info(io.BytesIO(archive)).memory is None


def test_own_objects_do_not_disturb_an_archive_that_is_joined_on():
    experts = [Counts(30)]
    joined = ehmmzip.compress(DATA) + ehmmzip.compress(DATA, experts=experts)
    assert ehmmzip.decompress(joined, experts=experts) == DATA * 2


def test_own_model():
    class Mine(Model):
        def graph(self, prior):
            return FixedShare(alpha=0.1).graph(prior)

    archive = ehmmzip.compress(DATA, model=Mine(), experts="o0,o1")
    assert len(archive) < len(DATA)
    for read in readers(archive, model=Mine()):
        assert read() == DATA
    for read in readers(archive):
        with pytest.raises(ehmmzip.UnsupportedError, match=r"block 1: .*model="):
            read()
    with pytest.raises(ehmmzip.DataError, match="block 1"):
        ehmmzip.decompress(archive, model=Bayes())


def test_a_quadratic_model_is_limited_by_the_total_and_not_by_the_block(monkeypatch):
    options = {"model": "switching-method", "experts": "o0,o1", "block_size": 100}
    archive = ehmmzip.compress(DATA, **options)
    monkeypatch.setattr(SwitchingMethod, "max_rounds", len(DATA) - 1)
    with pytest.raises(ehmmzip.LimitError):
        ehmmzip.compress(DATA, **options)
    with pytest.raises(ehmmzip.LimitError, match="block 5"):
        ehmmzip.decompress(archive)

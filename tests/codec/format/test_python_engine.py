"""Compression with every model, and with experts and models written in Python."""

import hashlib
import math
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from kernel.support import Trace
from models import oracles

import ehmmzip
from ehmmzip import models
from ehmmzip.codec.format import python_engine, range_coder
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.models.inference.wide_floats import Wide

TEXT = b"to be or not to be, " * 3 + bytes(range(64, 104)) + b"z" * 20


class Follower:
    """Expects the last byte plus `step`, with these `odds` against each other byte."""

    def __init__(self, step, odds=300, others=1):
        self.step, self.odds, self.others, self.last = step, odds, others, 0

    def predict(self):
        mass = np.full(256, self.others, float)
        mass[(self.last + self.step) % 256] = self.odds
        return mass

    def update(self, byte):
        self.last = byte


def watched(recipe, data):
    """The experts' likelihoods, and the size of the coded data, after a round trip."""
    trace = Trace(recipe, data)
    assert decode_block(recipe, trace.payload, len(data)) == data
    expected = recipe.model.run(trace.table, recipe.prior).bits
    np.testing.assert_allclose(trace.bits, expected, atol=1e-4)
    return trace.table, 8 * trace.coded_bytes


@pytest.mark.parametrize("spec", oracles.SPECS)
def test_every_model_codes_at_its_codelength(spec):
    experts = ["o0", "o1", "o3"][: len(oracles.prior_for(spec))]
    recipe = make_recipe(model=spec, experts=experts)
    table, size = watched(recipe, TEXT)
    assert -1 < size - recipe.model.run(table).codelength < 65


@pytest.mark.parametrize("level", [1, 6, 9])
def test_a_levels_pool_under_a_model_that_the_kernel_lacks(level):
    archive = ehmmzip.compress(TEXT * 3, level=level, model="run-length-pruned")
    assert len(archive) < len(TEXT) * 2
    assert ehmmzip.decompress(archive) == TEXT * 3


def test_python_experts_keep_their_place_among_the_kernels():
    own = Follower(1)
    table, _ = watched(make_recipe(experts=["o0", own, "o2", Follower(0)]), TEXT)
    steps = np.diff(list(TEXT), prepend=0)
    np.testing.assert_allclose(table[:, 1], np.where(steps == 1, 300, 1) / 555)
    np.testing.assert_allclose(table[:, 3], np.where(steps == 0, 300, 1) / 555)
    alone, _ = watched(make_recipe(experts=["o0", "o2"]), TEXT)
    np.testing.assert_allclose(table[:, ::2], alone, rtol=1e-4)
    assert own.last == 0  # a copy did the learning


def test_an_expert_thousands_of_bits_behind_comes_back():
    data = bytes(range(1, 201)) + bytes([200]) * 500
    recipe = make_recipe(model="bayes", experts=[Follower(1, 2**20), Follower(0, 2**20)])
    table, size = watched(recipe, data)
    assert -np.log2(table[:200, 1]).sum() > 4000
    assert -1 < size - (1 - np.log2(table[:, 1]).sum()) < 65


def test_bytes_that_every_expert_rules_out_are_still_restored():
    own = {"model": "bayes", "experts": [Follower(1, others=0), Follower(0, others=1e-320)]}
    data = bytes(range(1, 200)) + b"!" + bytes(range(34, 200))
    archive = ehmmzip.compress(data, **own)
    assert len(archive) < 60
    assert ehmmzip.decompress(archive, **own) == data


@pytest.mark.parametrize(
    "prediction", [[1] * 255, [0] * 256, [-1] + [1] * 255, [math.nan] * 256, [math.inf] * 256, "x"]
)
def test_a_bad_prediction_names_its_expert(prediction):
    expert = Follower(0)
    expert.name, expert.predict = "mine", lambda: prediction
    with pytest.raises(ehmmzip.OptionError, match="expert 'mine' must predict 256"):
        ehmmzip.compress(TEXT, experts=[expert])


def test_a_model_defined_by_its_graph_fits_any_pool():
    class Cycle(models.Model):
        def graph(self, prior):
            k = len(prior)
            return models.EHMM(0, {e: {e: 0.9, (e + 1) % k: 0.1} for e in range(k)}, lambda e: e)

    archive = ehmmzip.compress(TEXT, model=Cycle())
    assert len(archive) < len(TEXT)
    assert ehmmzip.decompress(archive, model=Cycle()) == TEXT
    with pytest.raises(ehmmzip.UnsupportedError, match="own model"):
        ehmmzip.decompress(archive)


def test_words_that_no_encoder_wrote_are_refused():
    recipe = make_recipe(model="switching-method", experts=[Follower(0)])
    for words in (b"\xff" * 8, b"abc"):
        with pytest.raises(ehmmzip.DataError):
            python_engine.decode(recipe.setup, None, words, 20, None)


def arithmetic(chosen):
    digest = hashlib.sha256()
    for model in chosen:
        experts = [Follower(1), Follower(0, 7), Follower(9, 1e9)]
        recipe = make_recipe(model=model, experts=experts[: len(oracles.prior_for(model.spec))])
        digest.update(python_engine.encode(recipe.setup, None, TEXT[50:80], None, None))
        forward = model._forward(recipe.prior, portable=True)
        for i in range(40):
            forward.update(Wide.of([1 / (2 + i * e % 7) for e in range(len(recipe.prior))]))
        digest.update(forward.weights().astype("<f8").tobytes())
    return digest.hexdigest()[:16]


def test_the_arithmetic_is_frozen():
    """Archives depend on the last bit of every weight. If this fails, old ones no longer open."""
    every = list(map(models.parse_model, oracles.SPECS))
    soft = [model for model in every if isinstance(model, models.SoftBayes)]
    graph = models.SwitchDistribution().graph([1, 1, 1])
    assert (
        arithmetic([*(model for model in every if model not in soft), graph]) == "343422a6c7c84c65"
    )
    assert soft and arithmetic(soft) == "6b30e44671087f2c"


def test_quadratic_models_refuse_a_large_file_and_name_the_alternative(cli, tmp_path):
    (tmp_path / "large").write_bytes(bytes(16385))
    line = cli.fails("compress", "--model", "switching-method", "large")
    assert "16,384" in line
    assert "learned-rate" in line
    assert "bounded" in cli.fails("compress", "--model", "variable-share", "large", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["large"]


def test_the_example(capsys):
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "own_model.py"))
    assert len(example["archive"]) < len(example["data"]) / 5
    assert "bytes became" in capsys.readouterr().out


def test_constriction_is_used_where_it_exists_and_never_needed(cli, monkeypatch):
    calls = []
    real = range_coder._distribution
    monkeypatch.setattr(range_coder, "_distribution", lambda share: calls.append(1) or real(share))
    archive = ehmmzip.compress(TEXT, model="refined-rate", experts="o0,o1")
    written = len(calls)
    assert ehmmzip.decompress(archive) == TEXT
    assert len(calls) == 2 * written > 0
    program = f"""
import sys
sys.modules["constriction"] = None
import ehmmzip
assert ehmmzip.decompress({archive}) == {TEXT}
assert ehmmzip.compress({TEXT}, model="refined-rate", experts="o0,o1") == {archive}
"""
    cli.run([sys.executable, "-c", program])

"""The archive's length is the model's codelength, and that is close to the best expert's.

These are the fixed pools. test_planned_pools.py has the same for pools with several chains.
"""

import math

import numpy as np
import pytest
from kernel import samples
from kernel.promise import INPUTS, PROMISE_BITS, against, codelength, coder_bits
from kernel.support import FIXED_FLAGS, KERNEL_MODELS, Job, Trace, compress_with, fixed_recipe

import ehmmzip
from ehmmzip.codec.format.recipe import MAX_BLOCK_SIZE, make_recipe
from ehmmzip.kernel import _native

CONTAINER_BYTES = 32  # at most, with a level's recipe
SPELLED_OUT_BYTES = 128
THE_PAPERS_MODELS = {
    *("bayes", "elementwise", "fixed-share", "slow-decay", "fast-decay", "switch-distribution"),
    *("learned-rate", "run-length", "drift", "drift-decay", "past-posteriors"),
}


def test_the_papers_linear_models_run_in_the_kernel():
    assert set(KERNEL_MODELS) >= THE_PAPERS_MODELS


@pytest.mark.parametrize("model", KERNEL_MODELS)
@pytest.mark.parametrize(("level", "experts"), [(1, None), (6, None), (6, "o0,o1,o2,o4")])
def test_the_archive_is_the_codelength_plus_the_overhead(model, level, experts):
    data = samples.prose(400) + samples.machine_code(200) + samples.markup(200)
    recipe = make_recipe(level, model, experts) if experts else fixed_recipe(level, model)
    trace = Trace(recipe, data)
    expected = codelength(recipe.model, recipe.prior, trace.table)
    assert -1 < 8 * trace.coded_bytes - expected < coder_bits(len(trace.table))

    archive = compress_with(recipe, data)
    assert archive.endswith(trace.payload or data)
    overhead = CONTAINER_BYTES if len(recipe.to_bytes()) == 1 else SPELLED_OUT_BYTES
    assert len(archive) <= trace.coded_bytes + overhead
    assert ehmmzip.decompress(archive) == data


def test_every_short_length_comes_back_within_the_overhead_at_the_best_level():
    for length in range(301):
        data = samples.prose(length)
        assert len(archive := ehmmzip.compress(data, 9)) <= length + CONTAINER_BYTES
        assert ehmmzip.decompress(archive) == data


def best_expert_bits(trace):
    return -np.log2(trace.table).sum(axis=0).max()


@pytest.mark.parametrize("level", FIXED_FLAGS)
@pytest.mark.parametrize("name", INPUTS)
def test_a_small_block_is_coded_within_64_bits_of_the_best_expert(level, name):
    trace = Trace(fixed_recipe(level), INPUTS[name](3000))
    assert 8 * trace.coded_bytes <= best_expert_bits(trace) + PROMISE_BITS


@pytest.mark.parametrize("level", FIXED_FLAGS)
@pytest.mark.parametrize("name", ["noise", "near copies", "turncoat"])
def test_in_a_large_block_only_the_coders_rounding_comes_on_top(level, name):
    recipe = fixed_recipe(level)
    trace = Trace(recipe, INPUTS[name](70_000))
    bits = recipe.model.run(trace.table, recipe.prior).codelength
    assert bits <= best_expert_bits(trace) + PROMISE_BITS
    assert -1 < 8 * trace.coded_bytes - bits < coder_bits(len(trace.table))


@pytest.mark.parametrize("level", FIXED_FLAGS)
def test_the_promise_holds_against_an_adversary_who_knows_the_experts(level):
    recipe = fixed_recipe(level)
    favourite = recipe.prior.index(max(recipe.prior))
    job = Job.of(recipe, b"?")._replace(rounds=against(Job.of(recipe, b"?").pool, favourite, 1500))
    table = np.empty((len(job.rounds), len(recipe.experts)))
    encoder = _native.Encoder(*job)
    encoder.advance(len(table), table, np.empty(len(table)))
    losses = -np.log2(table).sum(axis=0)
    assert losses[favourite] > 2 * len(table)
    assert 8 * len(encoder.finish()) <= losses.min() + PROMISE_BITS


@pytest.mark.parametrize("level", FIXED_FLAGS)
def test_the_promise_is_proven_for_each_expert_and_the_largest_block(level):
    recipe = fixed_recipe(level)
    for expert in range(len(recipe.experts)):
        bound = recipe.model.bound(recipe.prior, [(0, MAX_BLOCK_SIZE, expert)])
        assert -math.log2(recipe.prior[expert]) <= bound <= PROMISE_BITS


def test_a_model_that_always_switches_breaks_the_promise():
    trace = Trace(fixed_recipe(model="elementwise"), samples.noise(20_000))
    assert 8 * trace.coded_bytes > best_expert_bits(trace) + PROMISE_BITS

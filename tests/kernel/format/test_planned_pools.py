"""Planned pools: the kernel's words, codelengths and regret, against Python's."""

from unittest import mock

import numpy as np
import pytest
from experts import random_plans
from experts.random_plans import WIDEST
from kernel import samples, structured
from kernel.promise import INPUTS, PROMISE_BITS, against, codelength, coder_bits
from kernel.support import FLAGS, KERNEL_MODELS, Job, Trace, following

from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format import python_engine
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.engine import NO_CHAIN, Engine
from ehmmzip.codec.format.recipe import MAX_BLOCK_SIZE, make_recipe
from ehmmzip.codec.planner.filters import for_plan
from ehmmzip.experts import presets
from ehmmzip.experts.plans import Cells
from ehmmzip.kernel import _native
from ehmmzip.kernel.format.switching import Band
from ehmmzip.models.hindsight import best_sequence

CASES = {f"preset-{name}": case for name, case in enumerate(random_plans.presets())}
CASES |= {f"random-{seed}": random_plans.case(seed) for seed in range(16)}
EACH_CASE = pytest.mark.parametrize(("plan", "data"), CASES.values(), ids=CASES)

_GENERIC = presets.TABLE[presets.WIDTHS[1]]
BY_COLUMN = _GENERIC._replace(
    schema=Cells(3, *b",\n"),
    chains=_GENERIC.chains * 3,
    tuning=_GENERIC.tuning._replace(sleep_under=3000),
)
THREE_COLUMNS = "".join(f"{row[2]},always the same,{row[5]}\n" for row in structured.rows(40))


def traced(plan, data, recipe=WIDEST):
    with following(plan, data):
        return Trace(recipe, data)


def job_for(plan, data, recipe=WIDEST):
    with following(plan, data):
        return Job.of(recipe, data)


def test_random_plans_restore_their_data():
    coded = 0
    for seed in range(160):
        plan, data = random_plans.case(seed)
        with following(plan, data):
            payload = encode_block(WIDEST, data)
        coded += payload is not None
        assert payload is None or decode_block(WIDEST, payload, len(data)) == data, seed
    assert coded > 120


@EACH_CASE
def test_the_coder_gets_the_predictions_of_a_predictor_that_never_sees_ahead(plan, data):
    job, trace, rows = job_for(plan, data[:840]), traced(plan, data[:840]), []
    for decisions in job.predictions():
        ones, bits = map(np.array, zip(*decisions, strict=True))
        assert 0 < ones.min() <= ones.max() < 1
        rows.append(np.where(bits[:, None], ones, 1 - ones).prod(axis=0))
    np.testing.assert_allclose(trace.table, rows, rtol=1e-5, atol=2**-136)


@EACH_CASE
def test_the_words_depend_neither_on_the_loop_nor_on_how_the_work_is_cut_up(plan, data):
    """A band without weight changes no sum, but no level's loop takes a model that has one."""
    recipe = WIDEST if plan.blends else WIDEST._replace(model=make_recipe(1).model)
    job, model = job_for(plan, data, recipe), recipe.model.switching(plan.prior)
    general = job._replace(switching=model._replace(bands=(*model.bands, Band(0, 0))).pack())
    words = job.encode()
    encoder, output, left = _native.Encoder(*job), bytearray(len(job.rounds)), len(job.rounds)
    decoder = _native.Decoder(job.pool, job.switching, words, output)
    for step in [1, 1, 127, 129, 2, 513, left]:
        encoder.advance(count := min(step, left), None, None)
        decoder.advance(count)
        left -= count
    assert encoder.finish() == general.encode() == words
    assert output == general.decode(words) == job.rounds


@pytest.mark.parametrize("seed", range(4))
def test_the_python_engine_follows_the_same_chains_at_the_same_cost(seed):
    """Its coder is constriction's, and it mixes in doubles, so only the last words may differ."""
    plan, data = random_plans.case(seed) if seed else (BY_COLUMN, THREE_COLUMNS.encode())
    recipe, data = WIDEST._replace(model=make_recipe(1).model), data[:840]
    kernels = traced(plan, data, recipe)
    with mock.patch.object(Engine, "_kernel_configs", return_value=None):
        pythons = traced(plan, data, recipe)
        head, rounds = for_plan(plan, data)
        engine = head.engine(recipe, None)
        with mock.patch.object(python_engine, "decode", wraps=python_engine.decode) as decode:
            assert engine.decode(engine.encode(rounds, id), len(rounds), id) == rounds
    assert decode.called
    assert pythons.chains.tolist() == kernels.chains.tolist()
    np.testing.assert_allclose(pythons.bits, kernels.bits, atol=1e-3)
    assert abs(pythons.coded_bytes - kernels.coded_bytes) <= 4


@pytest.fixture(scope="module")
def by_column():
    trace = traced(BY_COLUMN, THREE_COLUMNS.encode())
    assert {*trace.chains} == {0, 1, 2, NO_CHAIN}
    return trace


def test_a_round_is_in_the_chain_of_its_column_unless_all_experts_slept(by_column):
    lines = THREE_COLUMNS.encode().splitlines(keepends=True)
    columns = np.array([line[:at].count(b",") for line in lines for at in range(len(line))])
    awake = by_column.chains != NO_CHAIN
    assert (by_column.chains[awake] == columns[awake]).all()
    assert np.ptp(by_column.table[~awake], axis=1).max() == 0


@pytest.mark.parametrize("spec", KERNEL_MODELS)
def test_the_codelength_and_the_bound_are_sums_over_the_chains(spec, by_column):
    model, prior = make_recipe(9, spec).model, BY_COLUMN.prior
    trace = traced(BY_COLUMN, THREE_COLUMNS.encode(), make_recipe(9, spec))
    assert np.array_equal(trace.table, by_column.table)  # the experts are the same
    assert np.array_equal(trace.chains, by_column.chains)
    tables = trace.by_chain()
    bits = trace.slept_bits() + sum(codelength(model, prior, table) for table in tables)
    assert trace.bits.sum() == pytest.approx(bits, rel=1e-5)
    assert -1 < 8 * trace.coded_bytes - bits < coder_bits(len(trace.table))
    promised = []
    for blocks in 1, 4:
        best = [best_sequence(table, blocks) for table in tables]
        bounds = [model.bound(prior, each.segments) for each in best]
        if None not in bounds:
            promised.append(trace.slept_bits() + sum(each.bits for each in best) + sum(bounds))
    assert bits <= min(promised) + 1e-6


@pytest.mark.parametrize("level", [1, 6])
def test_the_plans_are_the_same_under_every_model(level):
    data = structured.tar([structured.delimited(structured.rows(500)), structured.bmp(50, 40)])
    traces = [Trace(make_recipe(level, spec), data) for spec in (None, "bayes", "elementwise")]
    own, *others = ([(each.spans, each.plan) for each in trace.streams] for trace in traces)
    assert len(own) >= 2
    assert others == [own, own]


@pytest.mark.parametrize("level", FLAGS)
@pytest.mark.parametrize("name", INPUTS)
def test_each_chain_is_coded_within_64_bits_of_its_best_expert(level, name):
    for stream in Trace(make_recipe(level), INPUTS[name](3000)).streams:
        best = (PROMISE_BITS - np.log2(table).sum(axis=0).max() for table in stream.by_chain())
        assert 8 * stream.coded_bytes <= stream.slept_bits() + sum(best)


@pytest.mark.parametrize("level", FLAGS)
def test_the_promise_is_proven_for_each_expert_of_each_preset(level):
    recipe = make_recipe(level)
    priors = {plan.prior for plan in presets.PRESETS if len(plan.prior) <= len(recipe.experts)}
    assert priors
    for prior in priors:
        for expert in range(len(prior)):
            assert recipe.model.bound(prior, [(0, MAX_BLOCK_SIZE, expert)]) <= PROMISE_BITS


def test_the_promise_holds_against_an_adversary_who_knows_the_experts():
    plan = presets.BYTES[presets.WIDTHS[1]]
    plan, favourite = plan._replace(chains=plan.chains[:1]), plan.raw
    job = job_for(plan, samples.noise(1500))
    trace = traced(plan, against(job.pool, favourite, 1500))
    losses = -np.log2(trace.table).sum(axis=0)
    assert losses[favourite] > 2 * len(trace.table)
    assert 8 * trace.coded_bytes <= losses.min() + PROMISE_BITS

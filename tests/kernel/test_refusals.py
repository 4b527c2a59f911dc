"""The kernel refuses malformed plans, streams and calls, and never crashes on them."""

import math

import numpy as np
import pytest
from kernel import samples
from kernel.support import RECIPES, Job

from ehmmzip.kernel import _native
from ehmmzip.kernel.format.switching import MAX_BANDS, Band, Redraw, Switching

SOUND = Switching((0.5, 0.5), (Band(0.5, 0.1), Band(0.5, 0.0)))
UNSOUND = {
    "no experts": {"prior": ()},
    "prior above one": {"prior": (0.5, 0.6)},
    "negative prior": {"prior": (1.5, -0.5)},
    "prior that would underflow": {"prior": (1.0, 1e-200)},
    "prior not a number": {"prior": (1.0, math.nan)},
    "no bands": {"bands": ()},
    "too many bands": {"bands": (Band(1 / (MAX_BANDS + 1), 0.1),) * (MAX_BANDS + 1)},
    "shares below one": {"bands": (Band(0.5, 0.1),)},
    "rate above one": {"bands": (Band(1.0, 1.5),)},
    "negative rate": {"bands": (Band(1.0, -0.1),)},
    "rate not a number": {"bands": (Band(1.0, math.nan),)},
    "unknown schedule": {"schedule": 99},
    "unknown redraw": {"redraw": 99},
    "pooled drift": {"redraw": Redraw.DRIFT, "pooled": True},
    "endless forgetting": {"redraw": Redraw.PAST, "forget": math.inf},
}


def refused():
    return pytest.raises(ValueError, match=r"malformed|wrong size")


@pytest.fixture(scope="module", params=RECIPES)
def job(request):
    return Job.of(RECIPES[request.param], samples.prose(200))


@pytest.mark.parametrize("name", UNSOUND)
def test_an_unsound_switching_plan(name):
    _native.Switcher(SOUND.pack())
    with refused():
        _native.Switcher(SOUND._replace(**UNSOUND[name]).pack())


@pytest.mark.parametrize("field", ["pool", "switching"])
def test_a_plan_of_the_wrong_length(job, field):
    plan = getattr(job, field)
    ends = [*range(0, len(plan), 13), len(plan) - 1]
    for wrong in [plan + b"\0", *(plan[:end] for end in ends)]:
        with refused():
            job._replace(**{field: wrong}).encode()


def test_a_damaged_pool_is_refused_or_still_restores_the_data(job):
    job = job._replace(rounds=job.rounds[:20])
    refusals = 0
    for start in range(0, len(job.pool), 4 * (len(job.pool) // 600 + 1)):
        damaged = job._replace(pool=job.pool[:start] + b"\xff" * 4 + job.pool[start + 4 :])
        try:
            words = damaged.encode()
        except ValueError:
            refusals += 1
        else:
            assert damaged.decode(words) == job.rounds
    assert refusals > 10


def test_plans_that_disagree_on_the_number_of_experts(job):
    with refused():
        job._replace(switching=SOUND.pack()).encode()


def test_words_that_are_cut_short(job):
    words = job.encode()
    assert job.decode(words) == job.rounds
    for wrong in (words[:-1], words[:8], b""):
        with refused():
            job.decode(wrong)


def test_a_coder_stays_within_its_block_and_its_arrays(job):
    encoder, length = _native.Encoder(*job), len(job.rounds)
    decoder = _native.Decoder(job.pool, job.switching, job.encode(), bytearray(length))
    for count in (length + 1, -1):
        with refused():
            encoder.advance(count, None, None)
        with refused():
            decoder.advance(count)
    for likelihoods, bits in [(np.empty(2), np.empty(2)), (None, np.empty(2))]:
        with refused():
            encoder.advance(2, likelihoods, bits)


def test_a_finished_encoder_does_no_more(job):
    encoder = _native.Encoder(*job)
    encoder.finish()
    with refused():
        encoder.advance(1, None, None)
    with refused():
        encoder.finish()


def test_a_predictor_learns_only_what_it_predicted_and_only_within_its_block(job):
    predictor = _native.Predictor(job.pool, 1)
    with refused():
        predictor.update(0)
    byte = -1
    while byte < 0:
        predictor.predict()
        byte = predictor.update(predictor.decision(job.rounds[0]))
    with refused():
        predictor.predict()
        predictor.update(0)


@pytest.mark.parametrize("row", [[0.5, -0.5], [0.5, math.nan], [0.5, math.inf], [0.5, 0.5, 0.5]])
def test_a_row_that_is_not_likelihoods(row):
    with refused():
        _native.Switcher(SOUND.pack()).run(np.array(row), np.empty(1), None)

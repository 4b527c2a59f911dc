"""What the kernel's experts see, and that their predictions are probabilities."""

from random import Random

import numpy as np
import pytest
from kernel import samples
from kernel.support import FLAGS, Job, Trace, pools_of_all_experts

from ehmmzip.kernel import _native
from ehmmzip.models.recipe import make_recipe

ORDERS = range(17)
RECORDS = 240


@pytest.mark.parametrize("distance", range(1, 18))
def test_order_k_sees_exactly_k_bytes(distance):
    """A record's last byte tells how a coin fell, and so did the byte `distance` before it."""
    lead, filler = bytes(range(1, 17)), bytes(range(32, 31 + distance))
    coins = Random(distance).choices([0, 1], k=RECORDS)
    records = [lead + bytes([64 + coin]) + filler + bytes([128 + coin]) for coin in coins]
    recipe = make_recipe(experts=[f"o{order}" for order in ORDERS])
    table = Trace(recipe, b"".join(records)).table.reshape(RECORDS, -1, len(ORDERS))
    bits = -np.log2(table[RECORDS // 2 :, -1]).mean(axis=0)
    assert all(bits[:distance] > 0.9)
    assert all(bits[distance:] < 0.3)


@pytest.mark.parametrize(
    "options",
    [{"level": level} for level in FLAGS] + [{"experts": pool} for pool in pools_of_all_experts()],
    ids=lambda options: str(options.get("level", "named")),
)
def test_both_engines_get_the_same_predictions(options):
    """The predictor is never shown a byte before it has predicted it, so neither is the coder."""
    recipe, data = make_recipe(**options), samples.medley(1200)
    job = Job.of(recipe, data)
    predictor, rows = _native.Predictor(job.pool, len(job.rounds)), []
    for byte in job.rounds:
        row, completed = 1.0, -1
        while completed < 0:
            ones = np.array(predictor.predict())
            assert 0 < ones.min() <= ones.max() < 1
            decision = predictor.decision(byte)
            row, completed = row * (ones if decision else 1 - ones), predictor.update(decision)
        assert completed == byte
        rows.append(row)
    np.testing.assert_allclose(Trace(recipe, data).table, rows, rtol=1e-5)

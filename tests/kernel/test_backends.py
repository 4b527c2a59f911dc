"""Every set of vector instructions gives the same bytes. `make portability` goes further."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import pytest
from kernel.support import BACKENDS

SCRIPT = """
import hashlib
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.kernel import _native
from codec import random_tables, record_tables, softmax_streams
from experts import random_plans
from kernel import documents, samples, support

def show(recipe, data):
    payload = encode_block(recipe, data)
    assert payload is None or decode_block(recipe, payload, len(data)) == data
    print(recipe.to_bytes(), hashlib.sha256(payload or b"").hexdigest())

print(_native.VECTORS)
for recipe in support.RECIPES.values():
    show(recipe, samples.medley(24_000))
    show(recipe, samples.near_copies(6000))
for pool in support.pools_of_all_experts():
    show(make_recipe(experts=pool), samples.medley(4000) + samples.image(3000))
for model in support.KERNEL_MODELS:
    fixed = support.fixed_recipe(1, model), support.fixed_recipe(6, model)
    for recipe in *fixed, make_recipe(6, model):
        show(recipe, samples.medley(1600))
for plan, data in [*random_plans.presets(), *map(random_plans.case, range(40))]:
    with support.following(plan, data):
        show(random_plans.WIDEST, data)
for seed in range(40):
    table = record_tables.Written(random_tables.table(seed, 30))
    with support.following(table, table.data):
        show(make_recipe(1, None if seed % 8 else "drift"), table.data)
for seed in range(80):
    data, coding = softmax_streams.random_sample(seed, 4000 if seed > 3 else 200_000)
    with support.following(coding, data):
        show(make_recipe(6), data)
show(make_recipe(6), documents.document("csv"))
"""


def run(script, backend):
    environment = os.environ | {"EHMMZIP_VECTORS": backend}
    command, folder = [sys.executable, "-c", script], Path(__file__).parents[1]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).splitlines()


@functools.cache
def portable_digests():
    used, *digests = run(SCRIPT, "portable")
    assert used == "portable"
    return digests


@pytest.mark.parametrize("backend", [backend for backend in BACKENDS if backend != "portable"])
def test_a_backend_gives_the_portable_bytes(backend):
    used, *digests = run(SCRIPT, backend)
    if used != backend:
        pytest.skip(f"this processor cannot run {backend}")
    assert digests == portable_digests()


def test_an_unknown_backend_is_passed_over():
    (used,) = run("from ehmmzip.kernel import _native; print(_native.VECTORS)", "abacus")
    assert used in BACKENDS

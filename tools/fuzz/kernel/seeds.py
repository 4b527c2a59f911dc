"""Write the first inputs for each of targets.c's targets, from today's encoder.

Usage: seeds.py FOLDER, with tests/ on PYTHONPATH. Each target gets a folder in FOLDER.
"""

import struct
import sys
from pathlib import Path

import planned_seeds
import records_seeds
import scaled_seeds
import softmax_seeds
from deflate_seeds import inflate, rebuild
from kernel import samples
from kernel.support import (
    FIXED_FLAGS,
    KERNEL_MODELS,
    Job,
    fixed_recipe,
    guessing_pool,
    pools_of_all_experts,
)

from ehmmzip.codec.format.copies.listing import Copies
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.kernel import _native
from ehmmzip.models import parse_model

SEPARATOR = b"\n--\n"
SHORT = [samples.prose(150), samples.medley(320), samples.markup(240), bytes(100) + b"ab" * 50]


def numbers(*values):
    return struct.pack(f"<{len(values)}I", *values)


def jobs(has_bwt):
    """Every level, model and expert, and the plans of large blocks on a few of their rounds."""
    levels = [level for level in FIXED_FLAGS if fixed_recipe(level).has_bwt == has_bwt]
    for level in levels:
        yield from (Job.of(fixed_recipe(level), data) for data in SHORT)
        large = Job.of(fixed_recipe(level), samples.every_filter())
        yield large._replace(rounds=large.rounds[:300])
        yield large._replace(rounds=large.rounds[-1500:])
        deep = Job.of(fixed_recipe(level), samples.lopsided())
        yield deep._replace(rounds=deep.rounds[:350])
        yield Job.of(fixed_recipe(level), samples.near_copies(4000))  # reaches the guess
        yield Job.of(fixed_recipe(level), samples.image(2400))  # a survey of records, and samples
    if has_bwt:
        yield from (Job.of(make_recipe(1, model), SHORT[1]) for model in (None, "past-posteriors"))
    for model in KERNEL_MODELS:
        yield Job.of(fixed_recipe(levels[0], model), SHORT[0])
    for pool in [] if has_bwt else ["o0", "o1,o16", *pools_of_all_experts()]:
        yield Job.of(make_recipe(experts=pool), SHORT[1])
    if not has_bwt:
        eager = Job.of(fixed_recipe(6), samples.near_copies(390, period=30))
        yield eager._replace(pool=guessing_pool(0.01))


def decoder(jobs):
    for job in jobs:
        yield numbers(len(job.rounds)), job.pool, job.switching, job.encode()
        yield numbers(len(job.rounds)), job.pool, job.switching, samples.noise(400)


def pool_config():
    every = [*jobs(has_bwt=False), *jobs(has_bwt=True), *planned_seeds.jobs()]
    return {job.pool: job.rounds[:300] for job in every}.items()


def switching_config():
    specs = [*KERNEL_MODELS, *(fixed_recipe(level).model.spec for level in FIXED_FLAGS)]
    for spec in specs:
        for experts in (1, 2, 5):
            comeback = (b"\0" + b"\xf0" * (experts - 1)) * 9 + (b"\xff" * (experts - 1) + b"\1") * 3
            yield parse_model(spec).switching([1] * experts).pack(), comeback + samples.noise(60)


def inverse_bwt():
    for data in [b"a", *SHORT, samples.medley(70_000)]:
        block = bytearray(data)
        yield _native.bwt_encode(block), block


def rle():
    edges = b"".join(bytes([length % 256]) * length for length in (3, 4, 5, 258, 259, 260, 514))
    for data in [*SHORT, edges, b"aaaabbbb" * 9, bytes(100_000)]:
        packed = bytearray(2 * len(data))
        yield numbers(len(data)), packed[: _native.rle_encode(data, packed)]


def lz77():
    for data in [*SHORT, samples.repeats(2000), samples.noise(40) * 30, bytes(100_000)]:
        for escape, minimum in [(0, 32), (ord("e"), 64)]:
            packed = bytearray(2 * len(data))
            size = _native.lz77_encode(data, escape, minimum, packed)
            yield numbers(len(data), escape, minimum - 1), packed[:size]


def bcj():
    for data in [samples.machine_code(200), b"\xe8\0\0\0\xff" * 3, samples.noise(5000)]:
        yield (data,)


def copy_list():
    for count in (1, 3, 200):
        copies = [(90 * n, 40 + n % 7, 5000 + 90 * n - n % 3 * n, n % 5 == 0) for n in range(count)]
        yield numbers(10_000, 20_000, count - 1), Copies.of(copies, 10_000).packed


def main():
    targets = {
        "context-pool": decoder(jobs(has_bwt=False)),
        "bwt-pool": decoder(jobs(has_bwt=True)),
        "planned-pool": [
            *decoder(planned_seeds.jobs()),
            *planned_seeds.primed_pools(),
            *decoder(scaled_seeds.jobs()),
        ],
        "numbers": [*planned_seeds.samples_of_numbers(), *scaled_seeds.masked_numbers()],
        "probes": planned_seeds.probes(),
        "trial": planned_seeds.trials(),
        "pool-config": pool_config(),
        "switching-config": switching_config(),
        "bwt": ([data] for data in [*SHORT, samples.medley(9000), samples.prose(900) * 9]),
        "inverse-bwt": inverse_bwt(),
        "rle": rle(),
        "lz77": lz77(),
        "bcj": bcj(),
        "copy-list": copy_list(),
        "inflate": inflate(),
        "rebuild": rebuild(),
        "scaled": scaled_seeds.arrays(),
        "columns": records_seeds.columns(),
        "softmax": softmax_seeds.texts(),
    }
    for target, seeds in targets.items():
        folder = Path(sys.argv[1], target)
        folder.mkdir(parents=True, exist_ok=True)
        for index, fields in enumerate(seeds):
            (folder / f"seed-{index:03}").write_bytes(SEPARATOR.join(fields))


if __name__ == "__main__":
    main()

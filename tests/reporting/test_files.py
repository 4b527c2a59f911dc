"""Reports on files, through the library: the figures must be those of the real archive."""

import io
import random
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import ehmmzip
from ehmmzip.codec.encoder import Encoder
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.observing import Stream
from ehmmzip.codec.options import Options
from ehmmzip.codec.planner.filters import for_fixed_pool
from ehmmzip.reporting import tally
from ehmmzip.reporting.files import report_stream
from ehmmzip.reporting.offsets import StreamOffsets

SAMPLES = Path(__file__).parents[2] / "sample_data"
MIXED = (SAMPLES / "mixed.bin").read_bytes()
SEAMS = 40_000, 70_000, 110_000, 120_000, 152_000, 172_000
TEXT = MIXED[:9000]
NOISE = random.Random(8).randbytes(70_000)
POOL = "o0,o1,o2"
FIXED_POOL = "fixed-share:prior=" + "/".join(["1"] * 13)


def within_bounds(found):
    rows = found, found["segmentation"], *found["comparison"]
    return all(row["regret_bits"] <= row["bound_bits"] + 1e-6 for row in rows)


def starts(found):
    return [segment["start"] for segment in found["segmentation"]["segments"]]


def plain_starts(found):
    return [segment["start"] for segment in found["plain_segments"]]


def bits_between(report, start, end):
    edges = report.bits.edges[:-1]
    return report.bits.sums[(start <= edges) & (edges < end)].sum()


def with_probabilities(data, models=(), posterior=False, **options):
    saved = io.BytesIO()
    report = report_stream(
        io.BytesIO(data),
        "",
        Options(**options),
        models=models,
        posterior=posterior,
        probabilities=saved,
    )
    return report, np.load(io.BytesIO(saved.getvalue()))


@pytest.mark.parametrize("level", [1, 6, 9])
def test_the_parts_add_up_to_the_real_archive(level):
    data = MIXED[30_000:80_000]
    found = ehmmzip.report(data, level)
    size = found["size"]
    assert found["input_bytes"] == len(data)
    assert found["compressed_bytes"] == len(ehmmzip.compress(data, level))
    assert sum(size.values()) == pytest.approx(8 * found["compressed_bytes"])
    assert size["codelength_bits"] == found["codelength_bits"]
    assert abs(size["coder_bits"]) < 64 + 0.001 * size["codelength_bits"]
    assert 0 < size["container_bits"] < 8 * 400  # with the filters' header
    assert within_bounds(found)
    assert found["bound_bits"] <= 64
    was_sorted = "sort" in found["blocks"][0]["filters"]
    assert any("sorted order" in note for note in found["notes"]) == was_sorted


def distance(offset, offsets):
    return min(abs(offset - other) for other in offsets)


def test_segments_fall_on_the_seams_of_the_sample():
    found = starts(ehmmzip.report(MIXED, experts="o0,o1,o2,o4"))
    assert len(found) <= 16
    # A seam shows only if the best expert changes there, which depends on how fast each learns.
    assert sum(distance(seam, found) < 500 for seam in SEAMS) >= 4, found


def test_the_levels_own_pool_finds_the_seams_without_its_blends():
    found = ehmmzip.report(MIXED)
    assert sum(distance(seam, plain_starts(found)) < 500 for seam in SEAMS) >= 4
    assert not any("blend" in segment["expert"] for segment in found["plain_segments"])
    assert ehmmzip.report(TEXT, experts=POOL)["plain_segments"] == []


@pytest.mark.parametrize("bins", [1 << 20, 2000])
@pytest.mark.parametrize("model", ["fixed-share", FIXED_POOL])
def test_offsets_are_the_files_though_repeats_were_taken_out(bins, model, monkeypatch):
    monkeypatch.setattr(tally, "MOST_BINS", bins)
    block = 4 * TEXT + NOISE[:5000] + MIXED[9000:18_000]
    report = report_stream(
        io.BytesIO(2 * block), "", Options(block_size=len(block)), models=[model], posterior=True
    )
    assert all("repeats" in each.filters for each in report.archive.blocks)
    for start in 0, len(block):
        assert bits_between(report, start + 9200, start + 35_800) < 1000
        assert bits_between(report, start + 36_100, start + 40_900) > 7.8 * 4700
        assert bits_between(report, start + 41_100, start + 50_000) < 3 * 9000
    assert report.segmentation.segments[-1].end == report.weights.edges[-1] == 2 * len(block)
    assert report.previews.keys() >= {part.start for part in report.segmentation.segments}


def test_each_round_finds_its_byte_among_repeats_and_escapes():
    data = NOISE[:3000] * 3 + NOISE[3000:9000] + bytes(20_000) + NOISE[9000:12_000]
    recipe = make_recipe(model=FIXED_POOL)
    filtered, packed = for_fixed_pool(recipe, data)
    offsets = StreamOffsets(Stream(((0, len(data)),), None, recipe, filtered), packed)
    found = offsets.literals(0, len(packed))
    assert (np.diff(found) >= 0).all()
    assert found[-1] == len(data) - 1
    # Only an escape's own numbers differ from the byte that they stand for.
    wrong = np.frombuffer(data, np.uint8)[found] != np.frombuffer(packed, np.uint8)
    assert 0 < wrong.sum() <= packed.count(filtered.escape) + 2 * 6


def test_sorted_offsets_span_the_file():
    found = ehmmzip.report(TEXT, 1, block_size=4000)
    assert found["rounds"] < len(TEXT)
    assert (starts(found)[0], found["segmentation"]["segments"][-1]["end"]) == (0, len(TEXT))


def test_three_segments_are_the_three_parts():
    generator = random.Random(9)
    skewed = bytes(generator.choices(range(128, 256), [0.9**rank for rank in range(128)], k=6000))
    found = ehmmzip.report(TEXT + skewed + MIXED[9000:18_000], experts="o0,o3", segments=3)
    assert starts(found) == pytest.approx([0, 9000, 15_000], abs=100)
    assert [part["expert"] for part in found["segmentation"]["segments"]] == ["o3", "o0", "o3"]


def test_saved_probabilities_give_the_reports_figures():
    report, table = with_probabilities(TEXT, experts=POOL, models=["bayes"], block_size=4000)
    assert table.shape == (len(TEXT), 3)
    losses = -np.log2(table)
    assert [expert.codelength for expert in report.experts] == pytest.approx(losses.sum(axis=0))
    blocks = [losses[start : start + 4000].sum(axis=0) for start in range(0, len(TEXT), 4000)]
    bayes = sum(np.log2(3) - np.logaddexp2.reduce(-block) for block in blocks)
    assert report.model.codelength == pytest.approx(bayes)
    assert report.model.bound == pytest.approx(3 * np.log2(3))


def test_the_bound_for_segments_is_summed_over_the_blocks_that_they_cross():
    data, alpha = MIXED[35_000:47_000], 0.001
    found = ehmmzip.report(data, experts=POOL, model=f"fixed-share:alpha={alpha}", block_size=4001)
    cuts = sorted({*starts(found), *range(0, len(data), 4001), len(data)})
    switches = len(cuts) - 1 - 3
    assert switches > 0
    stays = sum(end - start - 1 for start, end in pairwise(cuts))
    # Between the sequence's exact probability under Fixed Share and the paper's theorem.
    floor = (3 + switches) * np.log2(3) - switches * np.log2(alpha)
    exact, theorem = (floor - stays * np.log2(1 - rate) for rate in (alpha * 2 / 3, alpha))
    assert exact - 1e-6 <= found["segmentation"]["bound_bits"] <= theorem + 1e-6
    assert "3 blocks" in found["notes"][0]


def test_each_compared_model_costs_what_it_does_when_it_compresses():
    found = ehmmzip.report(TEXT, experts=POOL, compare=True, block_size=5000)
    assert within_bounds(found)
    for row in *found["comparison"][1::3], found["best_rate"]:
        alone = ehmmzip.report(TEXT, experts=POOL, model=row["model"], block_size=5000)
        assert row["codelength_bits"] == pytest.approx(alone["codelength_bits"], abs=0.01)
        assert row["flags"] == f"--experts {POOL} --model {row['model']}"


def test_a_models_own_prior_does_not_leak_to_the_others():
    found = ehmmzip.report(TEXT, experts=POOL, model=["bayes:prior=2/1/1", "bayes"])
    assert [expert["prior"] for expert in found["experts"]] == [0.5, 0.25, 0.25]
    assert found["comparison"][1]["bound_bits"] == pytest.approx(np.log2(3))


def test_a_stored_block_is_modelled_and_said_to_be_stored():
    data = NOISE + TEXT
    found = ehmmzip.report(data, block_size=len(NOISE))
    assert [block["stored"] for block in found["blocks"]] == [True, False]
    assert found["blocks"][0]["codelength_bits"] == pytest.approx(8 * len(NOISE), rel=0.02)
    assert found["size"]["stored_bits"] == 8 * len(NOISE)
    assert found["compressed_bytes"] == len(ehmmzip.compress(data, block_size=len(NOISE)))
    assert any("stored" in note for note in found["notes"])


def test_binned_reports_are_true_and_the_same_for_any_threads(monkeypatch):
    monkeypatch.setattr(tally, "MOST_BINS", 300)
    options = {"experts": POOL, "block_size": 7001}
    data = MIXED[30_000:80_000]
    one, several = (ehmmzip.report(data, threads=threads, **options) for threads in (1, 3))
    assert one == several
    assert one["resolution"] == 256
    report, table = with_probabilities(data, posterior=True, **options)
    assert len(report.segmentation.segments) > 1
    for start, end, expert, codelength in report.segmentation.segments:
        assert codelength == pytest.approx(-np.log2(table[start:end, expert]).sum())
        head = data[start : start + 4]
        assert report.previews[start].startswith((head.hex(" "), repr(head)[2:-1]))


def test_a_sampled_posterior_is_close_and_changes_no_figure(monkeypatch):
    def study():
        data = io.BytesIO(MIXED[:120_000])
        return report_stream(
            data, "", Options(experts=POOL), models=["fixed-share"], posterior=True
        )

    exact = study()
    monkeypatch.setattr(tally, "SAMPLED_WIDTH", 1)
    sampled = study()
    assert (sampled.models, sampled.segmentation) == (exact.models, exact.segmentation)
    means, estimates = (each.weights.regrouped(3)[1] / 40_000 for each in (exact, sampled))
    assert 0 < np.abs(means - estimates).max() < 0.1


@pytest.mark.parametrize(
    "options",
    [{}, {"level": 1}, {"experts": POOL, "model": "bayes", "block_size": 3000}],
    ids=["default", "sorted", "own"],
)
def test_an_archive_gets_the_report_of_its_contents_and_options(options):
    archive = ehmmzip.compress(TEXT, **options)
    found = ehmmzip.report(archive)
    assert found == ehmmzip.report(TEXT, **options)
    assert found["compressed_bytes"] == len(archive)


def test_options_given_for_an_archive_replace_only_their_own():
    archive = ehmmzip.compress(TEXT, experts=POOL, model="bayes")
    assert ehmmzip.report(archive, model="drift") == ehmmzip.report(
        TEXT, experts=POOL, model="drift"
    )
    assert ehmmzip.report(archive, experts="o1") == ehmmzip.report(
        TEXT, experts="o1", model="bayes"
    )
    assert ehmmzip.report(archive, 1) == ehmmzip.report(TEXT, 1)


def test_bytes_paths_and_files_are_alike(tmp_path):
    path = tmp_path / "text"
    path.write_bytes(TEXT)
    expected = ehmmzip.report(TEXT, 1)
    for source in path, str(path), io.BytesIO(TEXT), memoryview(TEXT):
        name = str(path) if source in (path, str(path)) else None
        assert ehmmzip.report(source, 1) == expected | {"file": name}


def test_an_archive_that_would_not_be_written_so_today_has_its_real_size_noted():
    joined, encoder = 2 * ehmmzip.compress(TEXT, 1), Encoder(flushed := io.BytesIO(), Options())
    for part in TEXT[:900], TEXT[900:1000], TEXT[1000:2000]:
        encoder.write(part)
        encoder.cut()
    encoder.finish()
    for archive, what in (joined, "2 joined archives"), (flushed.getvalue(), "an archive"):
        found = ehmmzip.report(archive)
        assert found["compressed_bytes"] != len(archive)
        assert found["notes"][0].startswith(f"The file is {what} of {len(archive):,} bytes.")


def test_an_expert_written_in_python_is_reported_by_name():
    class Flat:
        name = "flat"

        def predict(self):
            return np.ones(256)

        def update(self, byte):
            pass

    experts = ["o1", Flat()]
    found = ehmmzip.report(TEXT[:300], experts=experts)
    assert found["experts"][1]["name"] == "flat"
    assert found["experts"][1]["codelength_bits"] == pytest.approx(8 * 300)
    assert found["comparison"][0]["flags"] is None
    assert ehmmzip.report(ehmmzip.compress(TEXT[:300], experts=experts), experts=experts) == found


def test_a_limit_on_memory_makes_the_bins_wider_and_changes_no_total():
    free, held = (ehmmzip.report(MIXED[:40_000], 1, memory=each) for each in (None, 8 << 20))
    assert free["resolution"] == 1 < held["resolution"]
    assert held["parts"] == free["parts"]
    assert held["regret_bits"] == pytest.approx(free["regret_bits"])

"""Reports on streams of records, which are coded a column at a time."""

import csv
import gzip
import io
import json
import math
import random
from collections import Counter

import numpy as np
import pytest
from reporting.samples import COLUMNS, TEXT, rows, table, tar

import ehmmzip
from ehmmzip import models
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.engine import NO_CHAIN
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.options import Options
from ehmmzip.codec.planner.codings import Bwt
from ehmmzip.codec.planner.records.softmax import Softmax
from ehmmzip.reporting.files import report_stream
from ehmmzip.reporting.forms.data import as_object
from ehmmzip.reporting.watcher import ROUND

TABLE = table(6000)


def remarks(count):
    """Two columns of free text, of which one is far longer, and a random one."""
    dice, words = random.Random(2), TEXT.decode("latin-1").split()
    words = [word for word in words if word.isalpha()]
    lines = (
        f"{row},{' '.join(dice.choices(words, k=3))},{' '.join(dice.choices(words, k=12))},"
        f"{dice.getrandbits(40)}\n"
        for row in range(count)
    )
    return ("row,short,long,ticket\n" + "".join(lines)).encode()


REMARKS = remarks(2000)


def parts_of(found):
    return {part["name"]: part for part in found["parts"]}


class Chains:
    """An observer that keeps the kernel's rounds, chain by chain."""

    def __init__(self, data, model=None):
        self.found, self.texts = [], []
        encode_block(make_recipe(6, model), data, observer=self)
        assert sum(len(likelihoods) for likelihoods, _ in self.found) > 20_000

    def records(self, trace):
        batches = trace.rounds()
        for number, column in enumerate(trace.columns):
            if column.plan:
                rounds = np.frombuffer(b"".join(map(bytes, batches(number))), ROUND)
                for chain in np.unique(rounds["chain"]):
                    own = rounds[rounds["chain"] == chain]
                    likelihoods = own["likelihoods"][:, : len(column.plan.experts)] / 2**15
                    self.found.append((likelihoods, -np.log2(own["probability"].astype(float))))
        for number, text in enumerate(trace.texts):
            if number and text:
                trace.show_text(number, self)

    def begin(self, stream, rounds):
        self._experts, self._batches = stream.experts, []

    def rounds(self, likelihoods, bits, chains):
        self._batches.append(
            (np.array(likelihoods).reshape(len(chains), -1), np.array(bits), [*chains])
        )

    def end(self, *sizes):
        if self._batches:
            likelihoods, bits, chains = map(np.concatenate, zip(*self._batches, strict=True))
            for chain in set(chains.tolist()) - {NO_CHAIN}:
                prior = getattr(self._experts, "plain", self._experts).prior
                self.texts.append((likelihoods[chains == chain], bits[chains == chain], prior))


@pytest.mark.parametrize("spec", [None, "soft-bayes:eta=0.1", "fixed-share", "bayes"])
def test_the_kernels_codelength_is_the_models_and_keeps_its_bound(spec):
    """Soft-Bayes in integers is within 0.0001 bits in any round, and 0.00001 on average."""
    model = models.parse_model(spec or "soft-bayes")
    chains, wrong = Chains(TABLE, spec).found, 0.0
    assert max(likelihoods.shape[1] for likelihoods, _ in chains) > 1
    for likelihoods, bits in chains:
        exact = model.run(likelihoods).bits
        assert np.abs(bits - exact).max() < 1e-4
        assert abs(bits.sum() - exact.sum()) < 1e-5 * len(bits)
        prior, losses = [1] * likelihoods.shape[1], -np.log2(likelihoods).sum(axis=0)
        bound = model.bound(prior, [(0, len(bits), int(losses.argmin()))])
        assert bits.sum() - losses.min() <= bound + 1e-3
        wrong = max(wrong, np.abs(models.SoftBayes(eta=1 / 32).run(likelihoods).bits - bits).max())
    assert wrong > 0.01


@pytest.mark.parametrize("spec", [None, "bayes"])
@pytest.mark.parametrize("coding", [Bwt(), Softmax(16, 6)], ids=["bwt", "softmax"])
def test_the_gain_and_its_bound_are_sums_over_the_chains(spec, coding, monkeypatch):
    monkeypatch.setattr("ehmmzip.codec.planner.records.coding.plan_text", lambda *_: coding)
    chains, found = Chains(TABLE, spec), ehmmzip.report(TABLE, model=spec)
    on_values, on_bytes = models.parse_model(spec or "soft-bayes"), make_recipe(6, spec).model
    runs = [(on_values, each, bits, [1] * each.shape[1]) for each, bits in chains.found]
    runs += [(on_bytes, *each) for each in chains.texts]
    gain = bound = 0
    for model, likelihoods, bits, prior in runs:
        losses = -np.log2(likelihoods).sum(axis=0)
        gain += losses.min() - bits.sum()
        bound += model.bound(prior, [(0, len(bits), int(losses.argmin()))])
    assert bool(chains.texts) == isinstance(coding, Bwt)
    assert found["switching_gain_bits"] == pytest.approx(gain, abs=0.01)
    assert found["per_chain_bound_bits"] == pytest.approx(bound)
    assert any("soft-bayes" in note for note in found["notes"]) == (spec is None)
    assert spec is None or gain < 0


@pytest.mark.parametrize(("data", "level"), [(TABLE, 6), (REMARKS, 1), (REMARKS, 6)], ids=range(3))
def test_the_figures_are_those_of_the_real_archive(data, level):
    saved = io.BytesIO()
    report = report_stream(
        io.BytesIO(data), "", Options(level=level), posterior=True, probabilities=saved
    )
    found, probabilities = as_object(report), np.load(io.BytesIO(saved.getvalue()))
    size, parts = found["size"], found["parts"]
    assert report.stand_in
    assert found["compressed_bytes"] == len(ehmmzip.compress(data, level))
    assert sum(size.values()) == pytest.approx(8 * found["compressed_bytes"])
    assert size["codelength_bits"] == pytest.approx(found["codelength_bits"])
    assert abs(size["coder_bits"]) < 200 + 0.002 * size["codelength_bits"]
    assert 0 < size["container_bits"] < 8 * 500
    kept = sum(part["compressed_bytes"] for part in parts)
    assert kept + size["container_bits"] // 8 == found["compressed_bytes"]
    assert -found["switching_gain_bits"] <= found["per_chain_bound_bits"]
    for row in found, found["segmentation"], found["worst_stretch"] or found:
        assert row["regret_bits"] <= (math.inf if row["bound_bits"] is None else row["bound_bits"])
    assert len(probabilities) == found["rounds"]
    losses = [expert["codelength_bits"] for expert in found["experts"]]
    assert -np.log2(probabilities).sum(axis=0) == pytest.approx(losses)
    assert report.spending.bits.sums.sum() == pytest.approx(found["codelength_bits"])


def test_a_compared_model_has_the_codelength_that_it_would_compress_to():
    own = make_recipe(6).model.spec
    first = ehmmzip.report(TABLE, model=[own, "bayes"])["comparison"]
    second = ehmmzip.report(TABLE, model=["bayes", own])["comparison"]
    assert first[1]["switching_gain_bits"] < 0
    for one, other in zip(first, second[::-1], strict=True):
        assert one["codelength_bits"] == pytest.approx(other["codelength_bits"], abs=1)
        assert one["per_chain_bound_bits"] == pytest.approx(other["per_chain_bound_bits"])


def test_each_column_has_its_bytes_its_entropy_and_what_predicts_it():
    parts, sizes = parts_of(ehmmzip.report(TABLE)), Counter()
    for row in rows(6000):
        sizes.update({name: len(str(cell)) + 1 for name, cell in zip(COLUMNS, row, strict=True)})
    assert {name: parts[name]["input_bytes"] for name in COLUMNS} == sizes
    assert parts["layout and headings"]["input_bytes"] == TABLE.index(b"\n") + 1
    for name, values in ("flight", 60), ("planned", 1500), ("delay", 40):
        entropy = 6000 * math.log2(values) / 8
        assert entropy < parts[name]["compressed_bytes"] < 1.08 * entropy
    assert parts["left"]["note"].endswith(("about planned + delay", "about delay + planned"))
    assert parts["plane"]["note"].endswith("given flight")
    assert "given" not in parts["planned"]["note"]


@pytest.mark.parametrize("level", [1, 6])
def test_strings_are_charged_to_their_columns(level):
    parts = parts_of(ehmmzip.report(REMARKS, level))
    assert 3 < parts["long"]["compressed_bytes"] / parts["short"]["compressed_bytes"] < 5
    assert parts["ticket"]["compressed_bytes"] == pytest.approx(2000 * 5, rel=0.05)
    assert level > 1 or "cost estimated" in parts["long"]["note"]
    assert "estimated" not in parts["ticket"]["note"]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (gzip.compress(TABLE, mtime=0), {}),
        (TABLE.decode().encode("utf-16"), {"level": 1}),
        (b"Flights in May\n\n" + TABLE, {"level": 1}),
        (table(14_000), {"block_size": 150_001, "threads": 2}),  # the last block is coded as bytes
    ],
    ids=["gzip", "utf-16", "title", "blocks"],
)
def test_columns_keep_their_names(data, options):
    found = ehmmzip.report(data, **options)
    assert any("soft-bayes" in note for note in found["notes"])
    assert {part["name"] for part in found["parts"] if part["kind"] == "column"} == set(COLUMNS)
    assert sum(part["input_bytes"] for part in found["parts"]) == len(data)


def test_keys_go_by_their_paths():
    lines = ({"id": row[1], "time": {"planned": row[2], "left": row[4]}} for row in rows(4000))
    found = ehmmzip.report("".join(json.dumps(line) + "\n" for line in lines).encode(), 1)
    keys = [part["name"] for part in found["parts"] if part["kind"] == "key"]
    assert keys[0] == "time.planned" and set(keys) == {"id", "time.planned", "time.left"}


def test_members_pay_for_their_own_records():
    flat = b",".join(name.encode() for name in COLUMNS) + b"\n"
    flat += b"".join(b"%d,F7,%d,1,%d,N1\n" % (row // 200, row, row + 1) for row in range(7000))
    found = ehmmzip.report(tar({"a.csv": TABLE, "b.csv": flat}), 1)
    parts = parts_of(found)
    assert any("soft-bayes" in note for note in found["notes"])
    assert (parts["a.csv"]["input_bytes"], parts["b.csv"]["input_bytes"]) == (len(TABLE), len(flat))
    assert parts["a.csv"]["compressed_bytes"] > 10 * parts["b.csv"]["compressed_bytes"]


def test_bits_lie_at_the_offsets_of_their_records():
    dice = random.Random(4)
    calm = b"".join(b"%d,somewhere that is far away,0\n" % row for row in range(5000))
    wild = b"".join(b"%d,here,%d\n" % (row, dice.randrange(12)) for row in range(5000, 10_000))
    report = report_stream(io.BytesIO(calm + wild), "", Options(level=1))
    late = report.bits.sums[report.bits.edges[:-1] >= len(calm)].sum()
    assert report.stand_in and late > 0.97 * report.model.codelength


def test_many_columns_widen_the_bins_alike_on_any_threads(monkeypatch):
    data, options = table(12_000), {"level": 1, "block_size": 140_000}
    fine = ehmmzip.report(data, **options)
    monkeypatch.setattr("ehmmzip.reporting.tally.Study._most_visits", 1 << 14)
    monkeypatch.setattr("ehmmzip.reporting.recorder.MAX_CHAINS", 1)
    one, several = (ehmmzip.report(data, threads=threads, **options) for threads in (1, 3))
    assert one == several and one["resolution"] >= 256 > fine["resolution"]
    for key in "codelength_bits", "switching_gain_bits", "per_chain_bound_bits":
        assert one[key] == pytest.approx(fine[key])


def test_the_next_level_is_tried_on_all_of_the_records(monkeypatch):
    monkeypatch.setattr("ehmmzip.reporting.advice.adviser._ESTIMATED_FROM", 0)
    data = remarks(4500)
    found = ehmmzip.report(data, 1)
    (line,) = (line for line in found["advice"] if line["flags"] == ["-6"])
    saved = found["compressed_bytes"] - len(ehmmzip.compress(data))
    assert line["saves_bytes"] == pytest.approx(saved, rel=0.02)


def test_a_random_column_would_save_what_it_costs():
    dice = random.Random(6)
    cells = [(row, f"{dice.getrandbits(48):012x}", dice.randrange(9)) for row in range(8000)]
    sizes = []
    for kept in slice(None), slice(None, None, 2):
        csv.writer(text := io.StringIO()).writerows(
            row[kept] for row in [("n", "key", "k"), *cells]
        )
        sizes.append(ehmmzip.report(text.getvalue().encode()))
    (line,) = sizes[0]["advice"]
    assert "`key` is random" in line["text"]
    saved = sizes[0]["compressed_bytes"] - sizes[1]["compressed_bytes"]
    assert line["saves_bytes"] == pytest.approx(saved, rel=0.02)

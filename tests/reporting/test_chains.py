"""Reports on planned blocks, beside a plain reckoning of what the coder showed."""

import io
from pathlib import Path

import numpy as np
import pytest
from reporting.samples import BUNDLE, MEMBERS, NOISE, TEXT, table

import ehmmzip
from ehmmzip.codec.encoder import compress_stream
from ehmmzip.codec.format.engine import NO_CHAIN
from ehmmzip.codec.options import Options
from ehmmzip.experts.presets import PRESETS
from ehmmzip.reporting import tally
from ehmmzip.reporting.files import report_stream
from ehmmzip.reporting.parts import naming


class Chains:
    """Keeps every round: for each chain its prior and likelihoods, and what all paid alike."""

    def __init__(self, data, **options):
        self.found, self.shared = [], 0.0
        compress_stream(io.BytesIO(data), None, Options(**options), observe=lambda *_: self)

    def begin(self, stream, rounds):
        self._stream, self._rows, self._chains = stream, [], b""
        self.shared += 8 * (stream.extra if stream.experts else len(rounds))

    def rounds(self, likelihoods, bits, chains):
        self._rows.append(np.array(likelihoods).reshape(len(chains), -1))
        self._chains += chains

    def finish(self, literals, pulse):
        pass

    def end(self, *sizes):
        for chain in set(self._chains):
            rows = np.vstack(self._rows)[np.frombuffer(self._chains, np.uint8) == chain]
            if chain == NO_CHAIN:
                self.shared -= np.log2(rows[:, 0]).sum()
            else:
                prior = np.array(self._stream.experts.prior)
                self.found.append((prior / prior.sum(), -np.log2(rows).sum(axis=0)))


@pytest.mark.parametrize("level", [1, 3, 6])
def test_bayes_and_its_bound_are_sums_over_chains_and_streams(level):
    found = ehmmzip.report(BUNDLE, level, model="bayes")
    chains = Chains(BUNDLE, level=level, model="bayes")
    assert len(chains.found) > 6
    bayes = -sum(np.logaddexp2.reduce(np.log2(prior) - bits) for prior, bits in chains.found)
    assert found["codelength_bits"] == pytest.approx(chains.shared + bayes)
    totals = [
        chains.shared + sum(bits[min(seat, len(bits) - 1)] for _, bits in chains.found)
        for seat in range(len(found["experts"]))
    ]
    assert [expert["codelength_bits"] for expert in found["experts"]] == pytest.approx(totals)
    best = int(np.argmin(totals))
    bound = -sum(np.log2(prior[min(best, len(prior) - 1)]) for prior, _ in chains.found)
    assert found["bound_bits"] == pytest.approx(bound)
    assert sum(expert["prior"] for expert in found["experts"]) == pytest.approx(1)

    size, archive = found["size"], 8 * len(ehmmzip.compress(BUNDLE, level, model="bayes"))
    assert sum(size.values()) == pytest.approx(archive)
    assert 0 < size["container_bits"] + size["coder_bits"] < 8 * 1200
    assert 0 < size["stored_bits"] <= 8 * len(MEMBERS["noise.bin"]) + 8 * 512
    assert archive - size["container_bits"] - size["coder_bits"] <= totals[best] + bound + 1e-6


@pytest.mark.parametrize("cells", [1 << 20, 500])
def test_every_model_keeps_its_bounds_and_costs_what_it_does_alone(cells, monkeypatch):
    monkeypatch.setattr(tally, "MOST_CELLS", cells)
    data = table(1200)
    found = ehmmzip.report(data, model="fixed-share", compare=True, segments=5)
    rate = found["best_rate"]
    assert rate["exact"] == (cells > len(data))
    for row in *found["comparison"], found["segmentation"], found["worst_stretch"], rate:
        assert row["regret_bits"] <= row["bound_bits"] + 1e-6
    for row in found["comparison"][4], rate:
        alone = ehmmzip.report(data, model=row["model"])
        assert row["codelength_bits"] == pytest.approx(alone["codelength_bits"], abs=0.01)


@pytest.mark.parametrize(("data", "level"), [(BUNDLE, 3), (TEXT, 3), (NOISE, 6)], ids=range(3))
def test_saved_probabilities_have_a_column_for_each_expert(data, level):
    saved = io.BytesIO()
    report = report_stream(io.BytesIO(data), "", Options(level=level), probabilities=saved)
    losses = -np.log2(np.load(io.BytesIO(saved.getvalue())))
    assert len(losses) == report.archive.rounds
    assert [expert.codelength for expert in report.experts] == pytest.approx(losses.sum(axis=0))


def test_the_cost_of_each_stream_lies_at_its_own_offsets():
    report = report_stream(io.BytesIO(BUNDLE), "", Options())
    edges, bits = report.bits.edges[:-1], report.bits.sums[:, 0]
    costs = {}
    for name, data in MEMBERS.items():
        start = BUNDLE.index(data)
        costs[name] = bits[(start <= edges) & (edges < start + len(data))].sum() / 8
    for name in "data/flights.csv", "noise.bin", "hum.wav":
        assert costs[name] == pytest.approx(len(ehmmzip.compress(MEMBERS[name])), rel=0.1)


def test_a_later_model_with_a_prior_brings_the_fixed_pool():
    own = "bayes:prior=" + "/".join(["2"] + ["1"] * 12)
    found = ehmmzip.report(TEXT, model=["fixed-share", own])
    assert found["experts"][0]["name"] == "o1"
    assert any("fixed pool" in note for note in found["notes"])
    alone = ehmmzip.report(TEXT, model=own)
    assert found["comparison"][1]["codelength_bits"] == pytest.approx(alone["codelength_bits"])
    planned = ehmmzip.compress(TEXT)
    assert ehmmzip.report(planned, model=own)["experts"] == alone["experts"]
    assert len(ehmmzip.report(planned, experts="o1,o2")["experts"]) == 2


def test_experts_go_by_the_columns_names_in_every_block():
    data = table(4000)
    found = ehmmzip.report(data, block_size=len(data) // 2 + 1)
    names = [expert["name"] for expert in found["experts"]]
    assert len(set(names)) == len(names)
    assert not any("lane" in name.split("-") or "column " in name for name in names)
    notes = {part["name"]: part["note"] for part in found["parts"]}
    assert "flight" in notes["plane"]
    assert "planned" in notes["left"] and "delay" in notes["left"]


def test_every_preset_has_words_for_its_experts():
    for plan in PRESETS:
        for chain in range(len(plan.chains)):
            roles = naming.roles(plan, chain, str)
            assert [role.raw for role in roles].count(True) == plan.raw
            assert len(roles) == len(plan.prior)
            assert all(role.method and "_" not in role.method for role in roles)


@pytest.mark.parametrize(("recipe", "first"), [(1, "sorted-o0"), (2, "o1")])
def test_an_archive_of_format_1_has_its_fixed_pool(recipe, first):
    path = Path(__file__).parents[1] / "golden" / f"recipe-{recipe}-medley.ehz"
    found = ehmmzip.report(path)
    assert found["experts"][0]["name"] == first
    assert found["compressed_bytes"] == pytest.approx(path.stat().st_size, abs=16)

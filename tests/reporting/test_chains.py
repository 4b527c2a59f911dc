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
from ehmmzip.reporting.analysis import Analysis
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
    rival = chains.shared + sum(bits.min() for _, bits in chains.found)
    assert found["best_per_chain_bits"] == pytest.approx(rival, abs=1e-5)
    assert found["switching_gain_bits"] == pytest.approx(rival - chains.shared - bayes, abs=0.01)
    assert found["switching_gain_bits"] < 0 < -found["regret_bits"]
    own = -sum(np.log2(prior[bits.argmin()]) for prior, bits in chains.found)
    assert found["per_chain_bound_bits"] == pytest.approx(own)
    assert sum(expert["prior"] for expert in found["experts"]) == pytest.approx(1)

    size, archive = found["size"], 8 * len(ehmmzip.compress(BUNDLE, level, model="bayes"))
    assert sum(size.values()) == pytest.approx(archive)
    assert 0 < size["container_bits"] + size["coder_bits"] < 8 * 1200
    assert 0 < size["stored_bits"] <= 8 * len(MEMBERS["noise.bin"]) + 8 * 512
    assert archive - size["container_bits"] - size["coder_bits"] <= totals[best] + bound + 1e-6


@pytest.mark.parametrize("block_size", [None, 20_011])
def test_the_gain_is_on_the_best_expert_of_each_chain_in_each_block(block_size):
    data = table(1500)
    report = report_stream(io.BytesIO(data), "", Options(block_size=block_size), curves=True)
    chains = Chains(data, block_size=block_size, threads=1)
    rival = chains.shared + sum(bits.min() for _, bits in chains.found)
    assert report.chains == len(chains.found) > 1
    assert report.model.gain == pytest.approx(rival - report.model.codelength, abs=1e-5)
    assert report.model.gain < -report.model.regret
    curves = report.curves
    ends = curves.codelengths[-1, 0], curves.best[-1], curves.per_chain[-1], curves.bounds[-1, 0]
    model, best = report.model, report.best_expert
    assert ends == pytest.approx((model.codelength, best.codelength, rival, model.per_chain_bound))
    assert (curves.codelengths[:, 0] - curves.per_chain <= curves.bounds[:, 0] + 1e-6).all()


@pytest.mark.parametrize("data", [b"", b"x", bytes(9000), TEXT, NOISE[:3000]], ids=range(5))
@pytest.mark.parametrize("options", [{"level": 1}, {}, {"experts": "o1"}, {"block_size": 2000}])
def test_bayes_never_gains(data, options):
    assert ehmmzip.report(data, model="bayes", **options)["switching_gain_bits"] <= 0


def test_columns_that_come_one_after_another_with_several_rounds_a_place():
    random = np.random.default_rng(2)
    study = tally.Study(tally.entrants(["bayes"], False), (1 / 8,) * 8, chains=4, curves=True)
    sums, rival = tally.Tally(study, 50, 50), np.zeros(50)
    for column in range(300):
        experts = 1 + column % 8
        likelihoods = 0.1 + 0.9 * random.random((150, experts))
        places, chains = np.arange(150) // 3, np.arange(150) % 3
        sums.begin((1 / experts,) * experts, 150)
        sums.add_coded(places, likelihoods, np.ones(150), chains)
        sums.end()
        for losses in (-np.log2(likelihoods[chain::3]) for chain in range(3)):
            rival += losses[:, losses.sum(axis=0).argmin()]
    names = [(str(seat), "") for seat in range(8)]
    report = Analysis(study, [sums]).report("", names, lambda _: None, None)
    assert report.chains == 900
    assert report.curves.per_chain[1:] == pytest.approx(rival.cumsum())
    assert report.model.per_chain_bound == pytest.approx(3 * np.log2(1 + np.arange(300) % 8).sum())
    assert report.curves.bounds[-1, 0] == pytest.approx(report.model.per_chain_bound)


@pytest.mark.parametrize("bins", [1 << 20, 500])
def test_every_model_keeps_its_bounds_and_costs_what_it_does_alone(bins, monkeypatch):
    monkeypatch.setattr(tally, "MOST_BINS", bins)
    data = table(1200)
    found = ehmmzip.report(data, model="fixed-share", compare=True, segments=5)
    rate = found["best_rate"]
    assert rate["exact"] == (bins > len(data))
    for row in *found["comparison"], found["segmentation"], found["worst_stretch"], rate:
        assert row["regret_bits"] <= row["bound_bits"] + 1e-6
    for row in *found["comparison"], rate:
        assert -row["switching_gain_bits"] <= row["per_chain_bound_bits"] + 1e-6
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


def test_a_column_that_is_twice_another_is_said_to_be():
    costs = np.random.default_rng(1).integers(1, 999, 3000)
    lines = (f"{row},{cost},{2 * cost}\n" for row, cost in enumerate(costs))
    found = ehmmzip.report("".join(["row,cost,price\n", *lines]).encode())
    assert {part["name"]: part["note"] for part in found["parts"]}["price"] == "given twice cost"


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

"""Every theorem holds on seeded data, hostile data too, and would catch a wrong model."""

import itertools
import math

import numpy as np
import pytest
from models import oracles

from ehmmzip import OptionError, models
from ehmmzip.models import parse_model

HOPELESS = 250.0  # bits in one round: so many that only the reference counts


def random_sequence(random, experts, rounds):
    """Blocks that are few, many, or clustered."""
    rates = random.choice([0, 0.03, 0.3, 1], 3)[np.arange(rounds) * 3 // rounds]
    steps = (random.random(rounds) < rates) * random.integers(1, experts, rounds)
    return (random.integers(experts) + steps.cumsum()) % experts


def favouring(sequence, experts, loss=HOPELESS):
    return loss * (np.arange(experts) != np.array(sequence)[:, None])


def hostile(model, prior, rounds, loss):
    """In each round the expert with the least weight is the only good one."""
    run, losses = model.start(prior), np.zeros((rounds, len(prior)))
    weights = np.array([prior])
    for row in losses:  # a run shows its weights a round late, which is hostile enough
        row[:] = favouring([weights.argmin()], len(prior), loss)[0]
        run.advance_losses(row[None], weights)
    return losses


def regret(model, prior, losses, sequence):
    own = losses[np.arange(len(sequence)), sequence].sum()
    return model.run(losses, prior, losses=True).codelength - own


@pytest.mark.parametrize("spec", oracles.SPECS)
def test_the_bound_holds(spec):
    model, random, bounded = parse_model(spec), np.random.default_rng(6), 0
    experts = len(oracles.prior_for(spec))
    for rounds in [1, 2, 3, 4, 5, 6, 9, 17, 18, 40, 40, 70]:
        prior = random.dirichlet(np.ones(experts))
        sequence = random_sequence(random, experts, rounds)
        noise = random.exponential(2, (rounds, experts))
        against = hostile(model, prior, rounds, 8)
        for losses, reference in [
            (favouring(sequence, experts), sequence),
            (favouring([0] * rounds, experts), [0] * rounds),
            (noise, oracles.sequence_of(models.best_sequence(noise, 3, losses=True).segments)),
            (against, against.argmin(axis=1)),
        ]:
            bound = model.bound(prior, oracles.segments_of(reference))
            if bound is not None:
                bounded += 1
                assert regret(model, prior, losses, reference) <= bound + 1e-7
    assert bounded >= 12


@pytest.mark.parametrize("spec", [s for s in oracles.GRAPH_SPECS if "drifting" not in s])
def test_the_bound_covers_every_short_sequence(spec):
    model, prior = parse_model(spec), oracles.prior_for(spec)
    chances = oracles.sequence_prior(model, prior, 5)
    for sequence in itertools.product(range(len(prior)), repeat=5):
        bound = model.bound(prior, oracles.segments_of(sequence))
        assert bound is None or 2**-bound <= chances[sequence] * (1 + 1e-9) + 1e-15


def blocks(*lengths, experts=(0, 1)):
    return [e for e, n in zip(itertools.cycle(experts), lengths, strict=False) for _ in range(n)]


LATE = blocks(200, 1, 1, 1)
EVEN = blocks(*[40] * 5)


@pytest.mark.parametrize(
    ("spec", "sequence", "slack", "wrong"),
    [
        ("bayes", blocks(50), 1e-9, "bayes:prior=0.9" + "/1" * 15),
        ("elementwise", EVEN, 1e-9, "elementwise:prior=0.9" + "/1" * 15),
        ("fixed-share:alpha=0.02", EVEN, 0.5, "fixed-share:alpha=0.03"),
        ("fixed-share:redraw=other", EVEN, 1e-9, "fixed-share"),
        (
            "fixed-share:anchor=0.25,alpha=0.5",
            blocks(200),
            1e-6,
            "fixed-share:anchor=0.2,alpha=0.5",
        ),
        (
            "fixed-share:redraw=ring,kernel=1/0/1",
            EVEN,
            1e-9,
            "fixed-share:redraw=ring,kernel=1/0/2",
        ),
        ("slow-decay", LATE, 1.5, "slow-decay:c=2"),
        ("fast-decay", LATE, 0.5, "fast-decay:c=0.8"),
        ("switch-distribution", EVEN, 1.5, "switch-distribution:theta=0.8"),
        ("learned-rate:alphas=0.02/0.5", EVEN, 0.5, "learned-rate:alphas=0.02/0.5/0.9"),
        ("rate-grid:rounds=64", EVEN, 1.5, "rate-grid:rounds=4"),
        ("refined-rate", EVEN, 3, "rate-grid:rounds=4"),
        ("drifting-rate:alphas=0.02/0.5", EVEN, 1, "drifting-rate:alphas=0.02/0.5,drift=0.02"),
        ("switching-method", EVEN, 1.5, "slow-decay:c=0.2"),
        ("run-length:theta=0.5", EVEN, 1, "run-length:theta=0.8"),
        ("run-length-exact:theta=0.5", EVEN, 1, "run-length-exact:theta=0.8"),
        ("run-length-pruned", blocks(20, 20), 1.5, "run-length-pruned:theta=0.99"),
        (
            "run-length-finite:lengths=1/1/2",
            blocks(3, 3, 3),
            0.5,
            "run-length-finite:lengths=1/1/1",
        ),
        ("negative-binomial", EVEN, 1.5, "negative-binomial:alpha=0.01"),
        ("drift:alpha=0.01", blocks(5, 99, 99, experts=(1, 3, 2)), 0.03, "drift:alpha=0.02"),
        ("drift-decay", blocks(1, 200, 1, experts=(1, 1, 5)), 10, "drift:alpha=0.1"),
        ("learned-drift:alphas=0.01/0.5", blocks(99, 99, experts=(1, 2)), 0.1, "drift:alpha=0.03"),
        ("past-posteriors:forget=0.9", blocks(9, *[2] * 30), 100, "fixed-share:alpha=0.001"),
        ("past-posteriors", blocks(1, 1, 1, 1), 2.5, "fixed-share"),
        ("soft-bayes:eta=1,alpha=0.02", EVEN, 0.5, "soft-bayes:eta=0.8,alpha=0.02"),
        ("portfolio-grid:points=16", blocks(200), 1e-6, "elementwise"),
    ],
)
def test_the_bound_is_nearly_reached_and_a_wrong_model_breaks_it(spec, sequence, slack, wrong):
    model, prior, losses = parse_model(spec), [1] * 16, favouring(sequence, 16)
    bound = model.bound(prior, oracles.segments_of(sequence))
    assert -1e-7 <= bound - regret(model, prior, losses, sequence) <= slack
    assert regret(parse_model(wrong), prior, losses, sequence) > bound


@pytest.mark.parametrize("lengths", [[20_000], [20_000, 20_000]])
def test_soft_bayes_nears_its_bound_where_the_best_expert_is_only_just_ahead(lengths):
    """Concavity is tight for ratios near one, and there the weights move slowest."""
    model, sequence = models.SoftBayes(), blocks(*lengths)
    losses = favouring(sequence, 6, 0.25)
    bound = model.bound([1] * 6, oracles.segments_of(sequence))
    assert 0.5 * bound < regret(model, [1] * 6, losses, sequence) <= bound
    assert regret(models.SoftBayes(eta=1 / 256), [1] * 6, losses, sequence) > bound
    start, end = len(sequence) - lengths[-1], len(sequence)
    late = models.adaptive_regret(model, losses, start, end, losses=True)
    assert late <= model.adaptive_bound([1] * 6, start, end, sequence[-1])


def test_the_papers_formulas():
    t, m, k, last = 1000, 4, 8, 700
    segments = [(0, 100, 0), (100, 150, 3), (150, last, 1), (last, t, 2)]
    share, drift, ln = (m - 1) / (t - 1), 6, math.log
    entropy = -share * ln(share) - (1 - share) * ln(1 - share)
    nats = {
        "fixed-share:alpha=0.1": m * ln(k) - (m - 1) * ln(0.1) - (t - m) * ln(0.9),
        "slow-decay:c=2": m * ln(k) + 2 - (m - 1) * ln(2) + (m + 1) * ln(t - 1),
        "fast-decay:c=2": m * ln(k) + 2 - (m - 1) * ln(2 * oracles.tau(last)),
        "switching-method": m * ln(k) + (t - 1) * entropy + ln(2) + ln(t) / 2,
        "run-length-exact": m * ln(k) - ln(0.1) - (m - 1) * ln(0.9 * oracles.tau(last / (m - 1))),
        "drift:alpha=0.1": -t * ln(0.9 / 1.1) - drift * ln(0.1),
        "drift-decay": (drift + 2) * ln(t + 1),
    }
    for spec, expected in nats.items():
        assert parse_model(spec).bound([1] * k, segments) == pytest.approx(expected / ln(2))
    assert models.Bayes().bound([1] * k, segments) is None


@pytest.mark.parametrize("segments", [[(1, 2, 0)], [(0, 2, 0), (3, 4, 1)], [(0, 2, 2)]])
def test_segments_must_cover_the_rounds(segments):
    with pytest.raises(OptionError, match="must start at"):
        models.Bayes().bound([1, 1], segments)


def tables(experts, rounds=60):
    random = np.random.default_rng(7)
    for loss in [1, 4, HOPELESS] * 2:
        noise = random.exponential(0.5, (rounds, experts))
        yield noise + favouring(random_sequence(random, experts, rounds), experts, loss)


def bits(model, losses):
    return model.run(losses, losses=True).codelength


def test_against_the_best_rate():
    for losses in tables(3):
        best = models.fit_rate(losses, losses=True)
        least = bits(models.FixedShare(best), losses)
        for alpha in (0.001, 0.1, 0.7):
            bound = models.rate_bound(alpha, best, 60)
            assert bits(models.FixedShare(alpha), losses) - least <= bound + 1e-4
        assert bits(models.SwitchingMethod(), losses) - least <= models.jeffreys_bound(60)
        assert bits(models.RateGrid(60), losses) - least <= models.jeffreys_bound(60) + 3


def test_the_rate_bounds_are_tight():
    losses = favouring(blocks(*[10] * 10, experts=range(10)), 200)
    best = models.fit_rate(losses, losses=True)
    least = bits(models.FixedShare(best), losses)
    bound = models.rate_bound(0.01, best, 100)
    assert bits(models.FixedShare(0.01), losses) - least == pytest.approx(bound, abs=0.1)
    assert bits(models.FixedShare(0.009), losses) - least > bound
    assert 0 < models.jeffreys_bound(100) - (bits(models.SwitchingMethod(), losses) - least) < 1
    assert bits(models.SlowDecay(), losses) - least > models.jeffreys_bound(100)


@pytest.mark.parametrize("loss", [1, HOPELESS])
def test_against_the_best_drift(loss):
    sequence = 40 + np.random.default_rng(8).choice([-1, 0, 0, 0, 1], 60).cumsum()
    losses, middle = favouring(sequence, 81, loss), np.eye(81)[40]
    best = models.fit_drift(losses, middle, losses=True)
    for alpha in (0.01, 0.1, 0.5):
        lost = [bits(models.Drift(a, prior=middle), losses) for a in (alpha, best)]
        bound = models.drift_bound(alpha, best, 60)
        assert lost[0] - lost[1] <= bound + 1e-2
        if loss == HOPELESS:
            assert lost[0] - lost[1] == pytest.approx(bound, abs=1e-2)


def test_against_the_best_mixture():
    shares = np.linspace(0, 1, 3001)
    slack = []
    for losses in tables(2):
        with np.errstate(divide="ignore"):
            costs = -np.log2(np.exp2(-losses) @ [1 - shares, shares]).sum(axis=0)
        best, least = shares[costs.argmin()], costs.min()
        fixed = models.mixture_bound([0.8, 0.2], [1 - best, best], 60)
        learned = models.jeffreys_bound(60)
        slack.append(
            [
                fixed - (bits(models.Elementwise(prior=[4, 1]), losses) - least),
                learned - (bits(models.UniversalPortfolio(), losses) - least),
            ]
        )
    fixed, learned = np.min(slack, axis=0)
    assert abs(fixed) < 0.05
    assert 0 < learned < 1


def test_variable_share_pays_for_loss_not_for_time():
    model, random, unit = models.VariableShare(0.05), np.random.default_rng(9), 2 / math.log(2)
    for rounds in [1, 2, 5, 30, 200] * 30:
        prior, sequence = random.dirichlet([1] * 3), random_sequence(random, 3, rounds)
        noise = random.random((rounds, 3)) ** random.choice([1, 9])
        worst = favouring(sequence, 3, 1)
        for losses in unit * np.array([noise, noise * worst, worst, 1 - worst]):
            segments, own = oracles.segments_of(sequence), losses[range(rounds), sequence].sum()
            bound = model.loss_bound(prior, segments, own)
            assert regret(model, prior, losses, sequence) <= bound + 1e-9
            assert bound <= model.bound(prior, segments)
    sequence = blocks(500, 500)
    losses = favouring(sequence, 3, unit)
    bound = model.loss_bound([1] * 3, oracles.segments_of(sequence), 0)
    assert bound - 4 < regret(model, [1] * 3, losses, sequence)
    assert regret(models.FixedShare(0.05), [1] * 3, losses, sequence) > bound


def test_fixed_shares_adaptive_regret_on_every_interval():
    model = models.FixedShare(0.1)
    losses = favouring(blocks(8, 8), 4)
    for start, end in itertools.combinations(range(17), 2):
        bound = -math.log2(0.1 / 4) - (end - start - 1) * math.log2(0.9)
        assert models.adaptive_regret(model, losses, start, end, losses=True) <= bound + 1e-9
    reached = -math.log2(0.1 / 4) - 7 * math.log2(0.9 + 0.1 / 4)
    assert models.adaptive_regret(model, losses, 8, 16, losses=True) == pytest.approx(reached)
    assert models.adaptive_regret(models.Bayes(), losses, 8, 16, losses=True) > 1000

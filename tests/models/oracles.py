"""Each model's definition as a sum over all sequences, sharing no code with the library."""

import itertools
import math

import numpy as np

from ehmmzip import models

SPECS = [
    "bayes",
    "bayes:prior=1/0/3",
    "elementwise",
    "fixed-share:alpha=0.2",
    "fixed-share:alpha=0.3,anchor=0.25",
    "fixed-share:alpha=1",
    "fixed-share:alpha=0.2,redraw=other",
    "fixed-share:alpha=0.3,redraw=line,kernel=1/2/4/3/1",
    "elementwise:redraw=ring,kernel=1/0/2/4/1",
    "slow-decay:c=1.5",
    "slow-decay:redraw=ring,kernel=1/2/4",
    "fast-decay:c=2",
    "switch-distribution:theta=0.3",
    "switch-distribution:theta=0",
    "switch-distribution:theta=1",
    "switch-distribution:redraw=line,kernel=2/1/3",
    "learned-rate:alphas=0/0.02/0.4/1",
    "rate-grid:rounds=10",
    "refined-rate",
    "drifting-rate:alphas=0.01/0.2/0.6,drift=0.3",
    "switching-method",
    "switching-method:redraw=other",
    "run-length:theta=0.2",
    "run-length-exact:theta=0.2",
    "run-length-exact:theta=0",
    "run-length-exact:redraw=ring,kernel=3/1/1",
    "run-length-pruned:theta=0.2",
    "run-length-finite:lengths=1/0/2/1/0",
    "run-length-finite:lengths=3/2/1",
    "negative-binomial:stages=3,alpha=0.4",
    "drift:alpha=0.3",
    "drift:alpha=0.3,prior=0/1/2",
    "drift-decay",
    "learned-drift:alphas=0.01/0.4",
    "soft-bayes",
    "soft-bayes:eta=0.4,alpha=0.1",
    "past-posteriors:alpha=0.2",
    "past-posteriors:alpha=0.2,forget=0.3,anchor=0.1",
    "universal-portfolio",
    "portfolio-grid:points=10",
]
WITHOUT_GRAPH = ("learned-drift", "past-posteriors", "soft-bayes")
GRAPH_SPECS = [spec for spec in SPECS if not spec.startswith(WITHOUT_GRAPH)]


def prior_for(spec):
    return np.array([0.5, 0.5] if spec == "universal-portfolio" else [0.6, 0.1, 0.3])


def tau(d):
    return 1 / math.log(d + math.e - 1) - 1 / math.log(d + math.e)


def independent(rates, switches):
    return math.prod(r if s else 1 - r for r, s in zip(rates, switches, strict=False))


def constant(rate, switches):
    return independent(itertools.repeat(rate), switches)


def jeffreys(tosses):
    ones = sum(tosses)
    beta = math.gamma(ones + 0.5) * math.gamma(len(tosses) - ones + 0.5)
    return beta / math.gamma(len(tosses) + 1) / math.pi


def grid(points):
    odds = [((j + 0.5) / (points - j - 0.5)) ** 2 for j in range(points)]
    return [odd / (1 + odd) for odd in odds]


def kappa(alpha, size):
    distances = abs(np.subtract.outer(range(size), range(size)))
    return alpha**distances * (1 - alpha) / (1 + alpha)


def renewal(mass, switches, lifetime=lambda start: math.inf):
    def reaching(length):
        return 1 - sum(mass(d) for d in range(1, length))

    probability, start = 1.0, 1
    ends = [i for i, switch in enumerate(switches, 1) if switch]
    for end in [*ends, len(switches) + 1]:
        length = end - start + 1
        if length > lifetime(start):
            return 0.0
        open_ended = end > len(switches) or length == lifetime(start)
        probability *= reaching(length) if open_ended else mass(length)
        start = end + 1
    return probability


def when(model, switches):
    """The interpolator's probability of these decisions, one after each round but the last."""
    rounds = range(1, len(switches) + 1)
    match model:
        case models.Bayes():
            return constant(0, switches)
        case models.Elementwise():
            return constant(1, switches)
        case models.FixedShare(alpha=alpha, anchor=anchor):
            return (1 - anchor) * constant(alpha, switches) + anchor * constant(0, switches)
        case models.SlowDecay(c=c):
            return independent([1 - math.exp(-c / i) for i in rounds], switches)
        case models.FastDecay(c=c):
            return independent([1 - math.exp(-c * tau(i)) for i in rounds], switches)
        case models.SwitchDistribution(theta=theta):
            rates = [1 / (i + 1) for i in rounds]
            last = max((i for i in rounds if switches[i - 1]), default=0)
            stops = theta * independent(rates, switches[:last])
            return (1 - theta) ** sum(switches) * (
                stops + (1 - theta) * independent(rates, switches)
            )
        case models.LearnedRate(alphas=alphas):
            return np.mean([constant(alpha, switches) for alpha in alphas])
        case models.RateGrid():
            points = math.ceil(math.sqrt(model.rounds))
            return np.mean([constant(alpha, switches) for alpha in grid(points)])
        case models.RefinedRate():
            chains = [[grid(2)[j // 2]] * 4 + [grid(4)[j]] * 12 for j in range(4)]
            return np.mean([independent(rates, switches) for rates in chains])
        case models.DriftingRate(alphas=alphas, drift=drift):
            mass, rates = np.ones(len(alphas)) / len(alphas), np.array(alphas)
            for i, switch in enumerate(switches):
                mass = mass @ kappa(drift, len(alphas)) if i else mass
                mass = mass * (rates if switch else 1 - rates)
            return mass.sum()
        case models.SwitchingMethod():
            return jeffreys(switches)
        case models.RunLength():
            bands = model.switching([1]).bands
            return renewal(lambda d: sum(s * r * (1 - r) ** (d - 1) for s, r in bands), switches)
        case models.RunLengthExact(theta=theta):
            return renewal(lambda d: (1 - theta) * tau(d), switches)
        case models.RunLengthPruned(theta=theta):
            return renewal(lambda d: (1 - theta) * tau(d), switches, lambda s: math.gcd(s, 1024))
        case models.RunLengthFinite(lengths=lengths):
            return renewal(lambda d: sum(lengths[d - 1 : d]) / sum(lengths), switches)
        case models.NegativeBinomial(stages=r, alpha=p):
            return renewal(
                lambda d: math.comb(d + r - 2, d - 1) * p**r * (1 - p) ** (d - 1), switches
            )
    raise AssertionError(f"no definition of {model}")


def where(model, prior):
    """The matrix of a switch."""
    k = len(prior)
    if model.redraw in ("prior", "other"):
        matrix = np.tile(prior, (k, 1)) * (1 - np.eye(k) * (model.redraw == "other"))
        return matrix / matrix.sum(axis=1, keepdims=True)
    matrix = np.zeros((k, k))
    for old, (place, weight) in itertools.product(range(k), enumerate(model.kernel)):
        new = old + place - len(model.kernel) // 2
        if model.redraw == "ring" or 0 <= new < k:
            matrix[old, new % k] += weight / sum(model.kernel)
    return matrix


def chain(first, matrices):
    """A Markov chain's probability of every sequence, with one axis for each round."""
    for matrix in matrices:
        first = first[..., None] * matrix
    return first


def outer(rows):
    return chain(rows[0], rows[1:])


def sequence_prior(model, prior, rounds):
    """The prior of every sequence of experts. It sums to less than one if weight is dropped."""
    k = len(prior)
    own = np.array(model.prior) / sum(model.prior) if model.prior else None
    match model:
        case models.Drift() | models.DriftDecay():
            alphas = [getattr(model, "alpha", 1 / (i + 2)) for i in range(rounds)]
            origin = np.eye(k)[0] if own is None else own
            return chain(origin @ kappa(alphas[0], k), [kappa(alpha, k) for alpha in alphas[1:]])
        case models.UniversalPortfolio():
            sequences = itertools.product((0, 1), repeat=rounds)
            return np.reshape([jeffreys(sequence) for sequence in sequences], (2,) * rounds)
        case models.PortfolioGrid(points=10):
            counts = [c for c in itertools.product(range(4), repeat=k) if sum(c) == 3]
            return np.mean([outer([(np.array(c) + 0.5) / 4.5] * rounds) for c in counts], axis=0)
    prior = prior if own is None else own
    matrices = np.eye(k), where(model, prior)
    return sum(
        when(model, switches) * chain(prior, [matrices[switch] for switch in switches])
        for switches in itertools.product((0, 1), repeat=rounds - 1)
    )


def past_posteriors(alpha, forget, prior, table):
    weights, average, probability = prior, 0 * prior, 1.0
    for i, row in enumerate(table, 1):
        probability *= weights @ row
        posterior = weights * row / (weights @ row)
        weights = (1 - alpha) * posterior + alpha * (prior + (i - 1) * average) / i
        average = average + max(1 / i, forget) * (posterior - average)
    return probability


def soft_bayes(eta, alpha, prior, table):
    weights, probability = prior, 1.0
    for row in table:
        probability *= weights @ row
        weights = (1 - eta) * weights + eta * weights * row / (weights @ row)
        weights = (1 - alpha) * weights + alpha * prior
    return probability


def probability(model, prior, table):
    match model:
        case models.LearnedDrift(alphas=alphas):
            return np.mean([probability(models.Drift(alpha), prior, table) for alpha in alphas])
        case models.SoftBayes(eta=eta, alpha=alpha):
            return soft_bayes(eta, alpha, prior, table)
        case models.PastPosteriors(alpha=alpha, forget=forget, anchor=anchor):
            moving = past_posteriors(alpha, forget, prior, table)
            return (1 - anchor) * moving + anchor * past_posteriors(0, 0, prior, table)
    total = 1.0
    for i in range(1, len(table) + 1):  # round by round, to renormalise what is dropped
        before = sequence_prior(model, prior, i) * outer([*table[: i - 1], np.ones(len(prior))])
        total *= (before * table[i - 1]).sum() / before.sum()
    return total


def segments_of(sequence):
    return [(i, i + 1, expert) for i, expert in enumerate(sequence)]


def sequence_of(segments):
    return tuple(expert for start, end, expert in segments for _ in range(start, end))

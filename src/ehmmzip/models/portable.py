"""Functions that give the same bits on every machine, which those of `math` do not.

Archives depend on every operation here, and on their order.
"""

import math
from collections.abc import Iterable

from ehmmzip.kernel.format.switching import MIN_PROBABILITY, Schedule

LN2 = 0.6931471805599453


def one_minus_exp(x: float) -> float:
    """1 - exp(-x) for x >= 0, accurate for small x too."""
    if x > 0.5:
        return 1 - exp(-x)
    series = 1.0
    for term in range(18, 1, -1):
        series = 1 - x * series / term
    return x * series


def exp(x: float) -> float:
    """exp(x) for x below 700; zero where that is under about 2**-300."""
    if x < -208:
        return 0.0
    exponent = math.floor(x / LN2) + 1
    root = 1 - one_minus_exp((exponent * LN2 - x) / 2)
    return math.ldexp(root * root, exponent)


def power(base: float, exponent: int) -> float:
    """base ** exponent, for a small exponent that is not negative."""
    return math.prod([base] * exponent, start=1.0)


def _log_ratio(z: float) -> float:
    """ln((1 + z) / (1 - z)) for |z| <= 1/3."""
    series = 0.0
    for odd in range(35, 0, -2):
        series = 1 / odd + z * z * series
    return 2 * z * series


def log(x: float) -> float:
    """ln(x) for x > 0. Near 1 its error is small beside 1, not beside the result."""
    mantissa, exponent = math.frexp(x)
    return exponent * LN2 + _log_ratio((mantissa - 1) / (mantissa + 1))


def tau(length: float) -> float:
    """The paper's fat-tailed prior, 1 / ln(length + e - 1) - 1 / ln(length + e).

    Written as one fraction, since the difference loses its digits at large lengths.
    """
    low = length + math.e - 1
    return _log_ratio(1 / (2 * low + 1)) / (log(low) * log(low + 1))


def tau_tail(length: float) -> float:
    """The mass of `tau` on `length` and beyond."""
    return 1 / log(length + math.e - 1)


def scheduled(schedule: Schedule, rate: float, i: int) -> float:
    """The probability of a switch after round `i`, in a band of this `rate`."""
    match schedule:
        case Schedule.SLOW:
            return one_minus_exp(rate / i)
        case Schedule.FAST:
            return one_minus_exp(rate * tau(i))
        case Schedule.HARMONIC:
            return rate / (i + 1)
    return rate


def normalised(weights: Iterable[float]) -> tuple[float, ...]:
    """`weights` over their sum. What falls under the kernel's least probability becomes zero."""
    weights = tuple(weights)
    total = math.fsum(weights)
    return tuple(w / total if w / total >= MIN_PROBABILITY else 0.0 for w in weights)

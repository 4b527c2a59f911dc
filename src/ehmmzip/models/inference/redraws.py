"""Where the weight that switches goes. A move takes weights (bands, k) to weights (bands, k)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ehmmzip.models.inference.wide_floats import Integers, Wide

Move = Callable[[Wide], Wide]

_FFT_WIDTH = 32  # the direct sum is as quick for narrower kernels
_FFT_FLOOR = 1e-6  # of a band's total: the FFT's error is about 1e-16 of that, in every entry
_BATCH = 1 << 18


def to_prior(prior: Sequence[float]) -> Move:
    spread = Wide.of(prior)
    return lambda mass: mass.sum(1) * spread


def to_other(prior: Sequence[float], others: Sequence[float]) -> Move:
    """By the prior, but not to the same expert. `others` is the prior of all but each expert."""
    spread, rest = Wide.of(prior), Wide.of(others)
    if any(weight and not other for weight, other in zip(prior, others, strict=True)):
        return to_prior(prior)
    one = Wide.of(1)

    def move(mass: Wide) -> Wide:
        # Not the total less one's own, which would cancel when one expert is far ahead.
        return _from_both_sides(mass / rest, one) * spread

    return move


def geometric(mass: Wide, alphas: Wide) -> Wide:
    """The geometric kernel without its constant factor, with an alpha (bands, 1) for each band."""
    return mass + _from_both_sides(mass, alphas)


def _from_both_sides(mass: Wide, ratio: Wide) -> Wide:
    """For each expert, the sum over the others of their weight times ratio ** distance."""
    return _from_below(mass, ratio) + _from_below(mass[:, ::-1], ratio)[:, ::-1]


def _from_below(mass: Wide, ratio: Wide) -> Wide:
    # The reach doubles with each pass. In NumPy log k passes beat a loop over the k experts.
    sums = mass.zeros()
    sums[:, 1:] = mass[:, :-1] * ratio
    reach = 1
    while reach < mass.mantissa.shape[1] - 1:
        sums[:, reach:] = sums[:, reach:] + sums[:, :-reach] * ratio
        ratio, reach = (ratio * ratio).tidy(), 2 * reach
    return sums


class Convolution:
    """Any kernel, as a weight for each distance, on a line or a ring of `experts`."""

    def __init__(
        self, kernel: Mapping[int, float], experts: int, ring: bool, portable: bool
    ) -> None:
        kernel = kernel or {0: 0.0}
        self._ring = ring
        self._experts = experts
        self._distances = np.array(list(kernel))
        self._weights = Wide.of(list(kernel.values()))
        self._period = experts if ring else 1 << (2 * experts).bit_length()
        self._spectrum = None
        if not portable and len(kernel) > _FFT_WIDTH:  # not decoding: the FFT is not portable
            laid_out = np.zeros(self._period)
            laid_out[self._distances] = list(kernel.values())
            self._spectrum = np.fft.rfft(laid_out)

    def __call__(self, mass: Wide) -> Wide:
        if self._spectrum is None:
            moved, missing = mass.zeros(), np.ones(mass.mantissa.shape, bool)
        else:
            # not decoding from here: the FFT is not portable
            totals = mass.sum(1)
            spectra = np.fft.rfft((mass / totals).floats(), self._period) * self._spectrum
            rough = np.fft.irfft(spectra, self._period)[:, : self._experts]
            # Small entries drown in the FFT's rounding, and they are the ones that may come back.
            moved, missing = Wide.of(np.abs(rough)) * totals, rough < _FFT_FLOOR
        bands, experts = np.nonzero(missing)
        batch = max(_BATCH // len(self._distances), 1)
        for start in range(0, len(bands), batch):
            chosen = bands[start : start + batch], experts[start : start + batch]
            moved[chosen] = self._directly(mass, *chosen)
        return moved

    def _directly(self, mass: Wide, bands: Integers, experts: Integers) -> Wide:
        """What arrives at each (band, expert), summed in the kernel's order."""
        sources = experts[:, None] - self._distances
        terms = mass[bands[:, None], sources % self._experts] * self._weights
        if not self._ring:
            terms = terms * Wide.of((sources >= 0) & (sources < self._experts))
        return terms.sum(1)[:, 0]

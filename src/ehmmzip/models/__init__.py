"""Koolen and de Rooij's *Universal Codes from Switching Strategies* as a library.

Expert hidden Markov models, their regret bounds, and analysis in hindsight. See docs/models.md.
An archive names its model, so what each one computes is frozen.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from ehmmzip.kernel.floats import default_floats

if TYPE_CHECKING:
    from ehmmzip.models.bounds import (
        drift_bound,
        jeffreys_bound,
        mixture_bound,
        portfolio_bound,
        rate_bound,
    )
    from ehmmzip.models.catalogue import parse_model
    from ehmmzip.models.chains import Chains
    from ehmmzip.models.families.banded import (
        Bayes,
        Elementwise,
        FastDecay,
        FixedShare,
        LearnedRate,
        PastPosteriors,
        RateGrid,
        RunLength,
        SlowDecay,
        SoftBayes,
        SwitchDistribution,
    )
    from ehmmzip.models.families.drift import Drift, DriftDecay, LearnedDrift
    from ehmmzip.models.families.fluctuation import Fluctuation
    from ehmmzip.models.families.learned_rates import DriftingRate, RefinedRate, SwitchingMethod
    from ehmmzip.models.families.mixtures import PortfolioGrid, UniversalPortfolio
    from ehmmzip.models.families.run_lengths import (
        NegativeBinomial,
        Renewal,
        RunLengthExact,
        RunLengthFinite,
        RunLengthPruned,
    )
    from ehmmzip.models.families.variable_share import VariableShare
    from ehmmzip.models.fitting import fit_drift, fit_rate
    from ehmmzip.models.hindsight import (
        adaptive_regret,
        best_sequence,
        map_sequence,
        posteriors,
        viterbi,
    )
    from ehmmzip.models.interpolation import interpolate
    from ehmmzip.models.model import EHMM, Expert, Model
    from ehmmzip.models.portfolios import best_portfolio

__all__ = [
    "EHMM",
    "Bayes",
    "Chains",
    "Drift",
    "DriftDecay",
    "DriftingRate",
    "Elementwise",
    "Expert",
    "FastDecay",
    "FixedShare",
    "Fluctuation",
    "LearnedDrift",
    "LearnedRate",
    "Model",
    "NegativeBinomial",
    "PastPosteriors",
    "PortfolioGrid",
    "RateGrid",
    "RefinedRate",
    "Renewal",
    "RunLength",
    "RunLengthExact",
    "RunLengthFinite",
    "RunLengthPruned",
    "SlowDecay",
    "SoftBayes",
    "SwitchDistribution",
    "SwitchingMethod",
    "UniversalPortfolio",
    "VariableShare",
    "adaptive_regret",
    "best_portfolio",
    "best_sequence",
    "drift_bound",
    "fit_drift",
    "fit_rate",
    "interpolate",
    "jeffreys_bound",
    "map_sequence",
    "mixture_bound",
    "parse_model",
    "portfolio_bound",
    "posteriors",
    "rate_bound",
    "viterbi",
]

# A name is looked for in these when it is first used. The first row does not import NumPy.
_MODULES = (
    *("model", "catalogue", "bounds", "interpolation", "families.banded", "families.drift"),
    *("families.learned_rates", "families.run_lengths", "families.mixtures"),
    *("families.variable_share", "families.fluctuation", "hindsight", "fitting"),
    *("chains", "portfolios"),
)

# A model that release 1.0 pickled names its class in one of these modules.
for _old in ("drift", "graph", "linear", "mixtures", "rates", "run_lengths", "variable_share"):
    sys.modules[f"{__name__}.{_old}"] = sys.modules[__name__]

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    @default_floats
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (import_module(f"{__name__}.{module}") for module in _MODULES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""The models that a spec can name. Each is imported when it is asked for, as some need NumPy."""

from importlib import import_module
from typing import Any

from ehmmzip.errors import OptionError
from ehmmzip.kernel.floats import default_floats
from ehmmzip.models.model import Model, describe
from ehmmzip.models.parameters import parameters_of, quoted

MODELS = {
    "bayes": ("banded", "Bayes"),
    "elementwise": ("banded", "Elementwise"),
    "fixed-share": ("banded", "FixedShare"),
    "slow-decay": ("banded", "SlowDecay"),
    "fast-decay": ("banded", "FastDecay"),
    "switch-distribution": ("banded", "SwitchDistribution"),
    "learned-rate": ("banded", "LearnedRate"),
    "rate-grid": ("banded", "RateGrid"),
    "refined-rate": ("learned_rates", "RefinedRate"),
    "drifting-rate": ("learned_rates", "DriftingRate"),
    "switching-method": ("learned_rates", "SwitchingMethod"),
    "run-length": ("banded", "RunLength"),
    "run-length-exact": ("run_lengths", "RunLengthExact"),
    "run-length-pruned": ("run_lengths", "RunLengthPruned"),
    "run-length-finite": ("run_lengths", "RunLengthFinite"),
    "negative-binomial": ("run_lengths", "NegativeBinomial"),
    "drift": ("drift", "Drift"),
    "drift-decay": ("drift", "DriftDecay"),
    "learned-drift": ("drift", "LearnedDrift"),
    "past-posteriors": ("banded", "PastPosteriors"),
    "soft-bayes": ("banded", "SoftBayes"),
    "universal-portfolio": ("mixtures", "UniversalPortfolio"),
    "portfolio-grid": ("mixtures", "PortfolioGrid"),
    "variable-share": ("variable_share", "VariableShare"),
    "fluctuation": ("fluctuation", "Fluctuation"),
}


@default_floats
def family(name: str) -> type[Model]:
    if name not in MODELS:
        raise OptionError(f"unknown model {quoted(name)}; choose from {', '.join(MODELS)}")
    module, title = MODELS[name]
    found: type[Model] = getattr(import_module(f"ehmmzip.models.families.{module}"), title)
    return found


def parse_model(spec: str) -> Model:
    """The model that `name` or `name:key=value,key=value` stands for. Lists use `/`."""
    name, _, settings = (part.strip() for part in spec.partition(":"))
    kind = family(name)
    values: dict[str, Any] = {}
    for setting in settings.split(",") if settings else ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise OptionError(
                f"{name}: {quoted(setting)} is not key=value; "
                f"the keys are {', '.join(parameters_of(kind))}, and lists use /"
            )
        if key in values:
            raise OptionError(f"{name}: {quoted(key)} is given twice")
        values[key] = value
    return kind(**values)


def describe_models() -> list[dict[str, Any]]:
    """What `ehmmzip models --json` prints."""
    return [describe(family(name)()) for name in MODELS]

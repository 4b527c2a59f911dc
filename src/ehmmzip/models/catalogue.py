"""The models that a spec can name. Each is imported when it is asked for, as some need NumPy."""

from importlib import import_module

from ehmmzip.errors import OptionError
from ehmmzip.models.model import Model
from ehmmzip.models.parameters import quoted

FAMILIES = {
    "bayes": ("linear", "Bayes"),
    "elementwise": ("linear", "Elementwise"),
    "fixed-share": ("linear", "FixedShare"),
    "slow-decay": ("linear", "SlowDecay"),
    "fast-decay": ("linear", "FastDecay"),
    "switch-distribution": ("linear", "SwitchDistribution"),
    "learned-rate": ("linear", "LearnedRate"),
    "rate-grid": ("linear", "RateGrid"),
    "refined-rate": ("rates", "RefinedRate"),
    "drifting-rate": ("rates", "DriftingRate"),
    "switching-method": ("rates", "SwitchingMethod"),
    "run-length": ("linear", "RunLength"),
    "run-length-exact": ("run_lengths", "RunLengthExact"),
    "run-length-pruned": ("run_lengths", "RunLengthPruned"),
    "run-length-finite": ("run_lengths", "RunLengthFinite"),
    "negative-binomial": ("run_lengths", "NegativeBinomial"),
    "drift": ("drift", "Drift"),
    "drift-decay": ("drift", "DriftDecay"),
    "learned-drift": ("drift", "LearnedDrift"),
    "past-posteriors": ("linear", "PastPosteriors"),
    "universal-portfolio": ("mixtures", "UniversalPortfolio"),
    "portfolio-grid": ("mixtures", "PortfolioGrid"),
    "variable-share": ("variable_share", "VariableShare"),
}


def family(name: str) -> type[Model]:
    if name not in FAMILIES:
        raise OptionError(f"unknown model {quoted(name)}; choose from {', '.join(FAMILIES)}")
    module, title = FAMILIES[name]
    found: type[Model] = getattr(import_module(f"ehmmzip.models.{module}"), title)
    return found


def parse_model(spec: str) -> Model:
    """The model that `name` or `name:key=value,key=value` stands for. Lists use `/`."""
    name, _, settings = (part.strip() for part in spec.partition(":"))
    kind = family(name)
    values: dict[str, str] = {}
    for setting in settings.split(",") if settings else ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise OptionError(
                f"{name}: {quoted(setting)} is not key=value; "
                f"the keys are {', '.join(kind._parameters())}, and lists use /"
            )
        if key in values:
            raise OptionError(f"{name}: {quoted(key)} is given twice")
        values[key] = value
    return kind(**values)

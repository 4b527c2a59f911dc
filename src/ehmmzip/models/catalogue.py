"""The models that a spec can name. Each is imported when it is asked for, as some need NumPy."""

from importlib import import_module
from typing import Any

from ehmmzip.errors import OptionError
from ehmmzip.models.model import Model
from ehmmzip.models.parameters import quoted

MODELS = {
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
    if name not in MODELS:
        raise OptionError(f"unknown model {quoted(name)}; choose from {', '.join(MODELS)}")
    module, title = MODELS[name]
    found: type[Model] = getattr(import_module(f"ehmmzip.models.{module}"), title)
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
                f"the keys are {', '.join(kind._parameters())}, and lists use /"
            )
        if key in values:
            raise OptionError(f"{name}: {quoted(key)} is given twice")
        values[key] = value
    return kind(**values)


def describe_models() -> list[dict[str, Any]]:
    """What `ehmmzip models --json` prints. A default is written as in a spec."""
    return [_describe(family(name)()) for name in MODELS]


def _describe(model: Model) -> dict[str, Any]:
    coded = "kernel" if model.switching((1, 1)) else "python"
    return {
        "name": model.name,
        "summary": (model.__doc__ or "").partition("\n")[0],
        "parameters": [
            {
                "name": name,
                "default": item.write(item.default),
                "range": item.allowed,
                "meaning": item.meaning,
                "shared": name not in vars(type(model)),
            }
            for name, item in model._parameters().items()
        ],
        "cost": model._cost_text,
        "bound": model._bound_text,
        "engine": "none" if model.bounded_losses else coded,
        "max_rounds": model.max_rounds,
    }

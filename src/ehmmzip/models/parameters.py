"""A model's parameters: their defaults, their ranges, and how a spec writes them.

Specs also come out of archives, so nothing is accepted without a range.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any, ClassVar, dataclass_transform

from ehmmzip.errors import OptionError
from ehmmzip.kernel.floats import default_floats
from ehmmzip.kernel.format.switching import MIN_PROBABILITY


def quoted(value: object) -> str:
    """`value` for a message: short, and on one line whatever it holds."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


class Parameter:
    """A read-only attribute of a model. Its default is frozen with the format."""

    name: str
    allowed: str
    """The range, in words."""

    def __init__(self, default: Any, meaning: str, kw_only: bool) -> None:
        self.default = default
        self.meaning = meaning
        self.kw_only = kw_only

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, model: object, owner: type) -> Any:
        return self if model is None else vars(model).get(self.name, self.default)

    def __set__(self, model: object, value: object) -> None:
        raise AttributeError(f"{self.name} cannot be changed: make a new model")

    def check(self, value: Any, model: str) -> Any:
        """The canonical form of `value`, which is a Python value or its text in a spec."""
        try:
            return self.convert(value)
        except (TypeError, ValueError, OverflowError):
            raise OptionError(
                f"{model}: {self.name} must be {self.allowed}, not {quoted(value)}"
            ) from None

    def convert(self, value: Any) -> Any:
        raise NotImplementedError

    def write(self, value: Any) -> str:
        return str(value)


class Real(Parameter):
    def __init__(self, default: Any, meaning: str, low: float, high: float, kw_only: bool) -> None:
        super().__init__(default, meaning, kw_only)
        self.low, self.high = low, high
        self.allowed = f"a number from {low:g} to {high:g}"
        if low == 0:
            self.allowed = f"0 or a number from {MIN_PROBABILITY:g} to {high:g}"

    def convert(self, value: Any) -> Any:
        number = float(value) + 0.0  # -0.0 becomes 0.0
        if not self.low <= number <= self.high or 0 < number < MIN_PROBABILITY:
            raise ValueError
        return number

    def write(self, value: Any) -> str:
        return repr(value).removesuffix(".0")


class Reals(Real):
    """A list of numbers. It may be empty only if its default is."""

    def __init__(self, default: Any, meaning: str, each: Real, most: int, kw_only: bool) -> None:
        super().__init__(default, meaning, each.low, each.high, kw_only)
        self.most = most
        self.allowed = f"up to {most} values between slashes, each {self.allowed}"

    def convert(self, value: Any) -> Any:
        items: Iterable[Any] = value.split("/") if isinstance(value, str) else value
        numbers = tuple(map(super().convert, items))
        if len(numbers) > self.most or (self.default and not numbers):
            raise ValueError
        return numbers

    def write(self, value: Any) -> str:
        return "/".join(map(super().write, value))


class Weights(Reals):
    """A distribution, up to a factor."""

    def __init__(self, default: Any, meaning: str, most: int, kw_only: bool) -> None:
        super().__init__(default, meaning, Real(0, "", 0, 1e15, False), most, kw_only)
        self.allowed = f"up to {most} weights between slashes, from 0 to 1e+15 and not all 0"

    def convert(self, value: Any) -> Any:
        # The far tail of a bell curve is a fair thing to pass, and as good as zero.
        items = map(float, value.split("/") if isinstance(value, str) else value)
        numbers = super().convert(0 if 0 < item < MIN_PROBABILITY else item for item in items)
        if numbers and not any(numbers):
            raise ValueError
        return numbers


class Whole(Parameter):
    def __init__(self, default: int, meaning: str, low: int, high: int) -> None:
        super().__init__(default, meaning, False)
        self.low, self.high = low, high
        self.allowed = f"a whole number from {low} to {high}"

    def convert(self, value: Any) -> Any:
        number = float(value)
        if not (self.low <= number <= self.high and number.is_integer()):
            raise ValueError
        return int(number)


class Choice(Parameter):
    def __init__(self, default: str, meaning: str, choices: tuple[str, ...], kw_only: bool) -> None:
        super().__init__(default, meaning, kw_only)
        self.choices = choices
        self.allowed = "one of " + ", ".join(choices)

    def convert(self, value: Any) -> Any:
        return self.choices[self.choices.index(value)]


# Models declare their parameters through these, as a dataclass does through `field`, so that a
# type checker sees each attribute with the type of its value.


def real(
    meaning: str, *, default: float, low: float = 0, high: float = 1, kw_only: bool = False
) -> Any:
    return Real(default, meaning, low, high, kw_only)


def reals(meaning: str, *, default: tuple[float, ...], low: float = 0, high: float = 1) -> Any:
    return Reals(default, meaning, Real(0, "", low, high, False), 256, False)


def weights(meaning: str, *, default: tuple[float, ...], most: int, kw_only: bool = False) -> Any:
    return Weights(default, meaning, most, kw_only)


def whole(meaning: str, *, default: int, low: int, high: int) -> Any:
    return Whole(default, meaning, low, high)


def choice(meaning: str, *, default: str, choices: tuple[str, ...], kw_only: bool = False) -> Any:
    return Choice(default, meaning, choices, kw_only)


@dataclass_transform(eq_default=False, field_specifiers=(choice, real, reals, weights, whole))
class Parameterised:
    """A value that is made from its declared parameters, by position or by name."""

    _family: ClassVar[str] = ""
    """The name in a spec."""

    @default_floats
    def __init__(self, /, *values: Any, **named: Any) -> None:
        parameters = self._parameters()
        positional = [name for name, parameter in parameters.items() if not parameter.kw_only]
        given = dict(zip(positional, values, strict=False))
        if len(given) < len(values) or given.keys() & named:
            raise TypeError(f"{type(self).__name__} got too many values, or one of them twice")
        for name, value in (given | named).items():
            if name not in parameters:
                raise OptionError(
                    f"{self._family} has no parameter {quoted(name)}; "
                    f"it takes {', '.join(parameters) or 'none'}"
                )
            value = parameters[name].check(value, self._family)
            if value != parameters[name].default:
                vars(self)[name] = value
        self._check()

    @classmethod
    @cache
    def _parameters(cls) -> dict[str, Parameter]:
        """The model's own parameters first, then those that it shares with others."""
        found = (item for owner in cls.__mro__ for item in vars(owner).values())
        return {item.name: item for item in found if isinstance(item, Parameter)}

    def _check(self) -> None:
        """Refuse parameters that do not go together."""

    def _changed(self) -> list[Parameter]:
        return [item for name, item in self._parameters().items() if name in vars(self)]

    @property
    @default_floats
    def spec(self) -> str | None:
        """The shortest text that `parse_model` turns into this model; None for your own."""
        if not self._family or not type(self).__module__.startswith("ehmmzip."):
            return None
        pairs = (f"{item.name}={item.write(getattr(self, item.name))}" for item in self._changed())
        return f"{self._family}:{','.join(pairs)}".removesuffix(":")

    @property
    def name(self) -> str:
        return self.spec or type(self).__name__

    def __repr__(self) -> str:
        pairs = (f"{item.name}={getattr(self, item.name)!r}" for item in self._changed())
        return f"{type(self).__name__}({', '.join(pairs)})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.spec))


def parameters_of(kind: type[Parameterised]) -> dict[str, Parameter]:
    """The parameters that a kind of model takes, by name."""
    return kind._parameters()

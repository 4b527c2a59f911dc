"""A recipe: the level, experts and model that a block is coded with, and its bytes in an archive.

docs/format/coding.md specifies the bytes.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from ehmmzip.codec.format.levels import BWT_LEVEL, LEVELS, MEBIBYTE, NUMBER_OF_FLAG, Level
from ehmmzip.errors import DataError, OptionError, UnsupportedError
from ehmmzip.experts.catalogue import EXPERTS
from ehmmzip.experts.plans import Plan
from ehmmzip.kernel.format import pools
from ehmmzip.models.catalogue import parse_model
from ehmmzip.models.model import Expert, Model
from ehmmzip.models.parameters import quoted

DEFAULT_LEVEL = 6
MAX_BLOCK_SIZE = 1 << 30
MAX_RECIPE_BYTES = 4096
MAX_POOL = 255

_HAS_MODEL, _HAS_EXPERTS, _NUMBER = 0x40, 0x80, 0x3F
_OWN = 255  # in place of an expert's number, or of a model's spec
_NAMES = tuple(EXPERTS)

Pool = tuple[str | Expert, ...]


class Setup(NamedTuple):
    """What an engine needs beside the kernel's pool."""

    model: Model
    prior: Sequence[float]
    own: Sequence[tuple[int, Expert, str]] = ()
    """The user's own experts: each one's place in the pool, itself, and its name."""


class Recipe(NamedTuple):
    number: int
    """The key in `LEVELS`."""
    model: Model
    chosen: Pool | None
    """The user's pool, in place of the level's. It sees the bytes as they are."""

    @property
    def settings(self) -> Level:
        return LEVELS[self.number]

    @property
    def level(self) -> int:
        return self.settings.flag

    @property
    def block_size(self) -> int:  # not decoding: the encoder's
        return self.settings.block_size

    @property
    def planned(self) -> bool:
        """Whether its blocks carry plans. Otherwise it has one fixed pool."""
        return bool(self.settings.fixed)

    @property
    def plain(self) -> "Recipe":  # not decoding: the encoder's
        """With the level's own model."""
        return self._replace(model=_model_of(self.number))

    @property
    def for_bwt(self) -> "Recipe":
        """The recipe of a planned block's BWT streams."""
        return self._replace(number=BWT_LEVEL)

    def oldest(self, since: int = 0) -> "Recipe":
        """With the lowest number, from `since` on, that stands for the same settings."""
        return self._replace(number=min(number for number in self._numbers() if number >= since))

    def newest(self) -> "Recipe":
        """With the highest number that stands for the same settings, which admits most methods."""
        return self._replace(number=max(self._numbers()))

    def _numbers(self) -> list[int]:  # not decoding: the encoder's
        return [number for number, level in LEVELS.items() if level == self.settings]

    @property
    def value_model(self) -> Model | None:
        """The model of columns of values. None stands for the levels' own, which is Soft-Bayes."""
        return None if self.model == _model_of(self.number) else self.model

    @property
    def setup(self) -> Setup:
        places = enumerate(self.experts)
        own = [(at, each, _name_of(each)) for at, each in places if not isinstance(each, str)]
        return Setup(self.model, self.prior, own)

    @property
    def has_bwt(self) -> bool:
        return not self.chosen and bool(self.settings.bwt_rates)

    @property
    def experts(self) -> Pool:
        return self.chosen or tuple(self.settings.experts)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(_name_of, self.experts))

    @property
    def prior(self) -> tuple[float, ...]:
        weights = [1] * len(self.chosen) if self.chosen else list(self.settings.experts.values())
        return self.model.expert_prior(weights)

    def shortest_repeat(self, length: int) -> int:
        """Of the LZ77 filter. The BWT of so many bytes codes a repeat well, unless they are few."""
        shortest = self.settings.shortest_repeat
        return min(shortest, max(length >> 13, 96)) if self.has_bwt else shortest

    def pool_config(self, tree: pools.Tree = pools.PLAIN_TREE) -> bytes | None:
        """The kernel's config for the named experts, if there are any."""
        level = self.settings
        if self.has_bwt:
            return pools.pack_bwt_pool(level.bwt_rates, tree, level.rough_blend)
        named = [EXPERTS[expert].expert for expert in self.experts if isinstance(expert, str)]
        if not named:
            return None
        guess_from = 1.0 if self.chosen else level.guess_from
        return pools.pack_contexts(
            named, tree, level.table_megabytes, level.blend_inputs, guess_from
        )

    def to_bytes(self) -> bytes:  # not decoding: the encoder's
        head, rest = self.number, b""
        if self.chosen:
            head |= _HAS_EXPERTS
            numbers = (_NAMES.index(e) if isinstance(e, str) else _OWN for e in self.chosen)
            rest = bytes([len(self.chosen), *numbers])
        if self.model != _model_of(self.number):
            head |= _HAS_MODEL
            rest += self.model.spec.encode("ascii") if self.model.spec else bytes([_OWN])
        return bytes([head]) + rest

    def memory(self, block_length: int) -> int:
        """Bytes that one thread needs for a block, either way: an upper estimate."""
        if self.planned:  # what its fixed pool asks for, since users set limits by that
            fixed = self._replace(number=self.settings.fixed)
            if not fixed.has_bwt:
                return fixed.memory(block_length)
            # The BWT of a short block takes less than a pool's table does.
            table = min(512 * (block_length + 1024), self.settings.table_megabytes * MEBIBYTE)
            return fixed.memory(block_length) + max(table - 4 * block_length, 0)
        if self.has_bwt:
            needed = 7 * block_length + 12 * MEBIBYTE
        else:
            wanted = 64 * (block_length + 1024) * (len(self.experts) + 1)
            table = min(wanted, self.settings.table_megabytes * MEBIBYTE)
            needed = (
                table + min(24 * block_length, 48 * MEBIBYTE) + 3 * block_length + 16 * MEBIBYTE
            )
        if self.model.switching(self.prior) is None:
            needed += (400 if self.model.max_rounds else 100) * MEBIBYTE
        return needed

    def check_plan(self, plan: Plan) -> None:
        """Refuse a plan that needs more time or memory than the level does."""
        level = self.settings
        if len(plan.prior) > len(level.experts):
            raise DataError("the block's plan has more experts than its level allows")
        if plan.tuning.table_megabytes > level.table_megabytes:
            raise DataError("the block's plan needs more memory than its level allows")

    def check_size(self, total: int) -> None:
        """Raise `LimitError` if the model refuses that much input."""
        self.model.check_rounds(total, len(self.experts))


@cache
def _model_of(number: int) -> Model:
    return parse_model(LEVELS[number].model)


def _fits_any_pool(model: Model) -> bool:
    """The user's own model, and one with a prior, are made for a pool that is known beforehand."""
    return model.spec is not None and not model.prior


def _name_of(expert: str | Expert) -> str:
    if isinstance(expert, str):  # not decoding: for reports
        return expert
    return str(getattr(expert, "name", type(expert).__name__))


def _check_pool(pool: Pool) -> None:
    if not 0 < len(pool) <= MAX_POOL:
        raise OptionError(f"a pool takes 1 to {MAX_POOL} experts, not {len(pool)}")
    names = [expert for expert in pool if isinstance(expert, str)]
    for expert in pool:
        if not isinstance(expert, str):
            if not (hasattr(expert, "predict") and hasattr(expert, "update")):
                raise OptionError(f"an expert is a name, or has predict and update: {expert!r}")
        elif expert not in EXPERTS:
            others = ", ".join(_NAMES[_NAMES.index("o16") + 1 :])
            raise OptionError(f"unknown expert {quoted(expert)}; choose from o0 to o16, {others}")
        elif names.count(expert) > 1:
            raise OptionError(f"the expert {expert} is named twice")
    if problem := pools.refusal([EXPERTS[name].expert for name in names]):
        raise OptionError(problem)


def _as_model(model: str | Model) -> Model:
    if not isinstance(model, str | Model):
        raise OptionError(f"a model is a spec or an ehmmzip.models.Model, not {model!r}")
    return parse_model(model) if isinstance(model, str) else model


def _as_pool(experts: str | Sequence[str | Expert]) -> Pool:
    if isinstance(experts, str):  # not decoding: an archive lists its experts by number
        return tuple(name.strip() for name in experts.split(","))
    return tuple(experts)


def _checked(recipe: Recipe) -> Recipe:
    if recipe.planned and (recipe.chosen is not None or not _fits_any_pool(recipe.model)):
        raise DataError("the recipe has plans, and also a pool of its own")
    if recipe.chosen is not None:
        _check_pool(recipe.chosen)
    if recipe.model.bounded_losses:
        raise OptionError(f"{recipe.model.name} needs bounded losses, so it cannot compress")
    recipe.model.switching(recipe.prior)  # refuses a model that does not fit the pool
    return recipe


def make_recipe(
    level: int | None = None,
    model: str | Model | None = None,
    experts: str | Sequence[str | Expert] | None = None,
) -> Recipe:
    """The recipe for a user's options."""
    number = NUMBER_OF_FLAG.get(DEFAULT_LEVEL if level is None else level)
    if number is None:
        raise OptionError(f"the level must be from 1 to 9, not {level!r}")
    model = None if model is None else _as_model(model)
    if experts is not None or (model is not None and not _fits_any_pool(model)):
        number = LEVELS[number].fixed
    pool = None if experts is None else _as_pool(experts)
    recipe = _checked(Recipe(number, _model_of(number) if model is None else model, pool))
    if len(recipe.to_bytes()) > MAX_RECIPE_BYTES:
        raise OptionError(f"the model's spec is too long for an archive ({MAX_RECIPE_BYTES} bytes)")
    return recipe


class _Stored(NamedTuple):
    """A recipe as its bytes have it. None stands for an object of the user's own."""

    number: int
    spec: str | None
    names: list[str | None]


def _parse(data: bytes) -> _Stored:
    if not data:
        raise DataError("the recipe is empty")
    head, rest = data[0], data[1:]
    number = head & _NUMBER
    if number not in LEVELS:
        raise UnsupportedError(f"unknown recipe {number}; it needs a newer ehmmzip")
    names: list[str | None] = []
    if head & _HAS_EXPERTS:
        if not rest or not 0 < rest[0] < len(rest):
            raise DataError("the recipe's list of experts is cut short")
        codes, rest = rest[1 : 1 + rest[0]], rest[1 + rest[0] :]
        if unknown := [code for code in codes if len(_NAMES) <= code < _OWN]:
            raise UnsupportedError(f"unknown expert {unknown[0]}; it needs a newer ehmmzip")
        names = [None if code == _OWN else _NAMES[code] for code in codes]
    if bool(rest) != bool(head & _HAS_MODEL):
        raise DataError("the recipe has the wrong length")
    if rest == bytes([_OWN]):
        return _Stored(number, None, names)
    if not all(33 <= byte <= 126 for byte in rest):
        raise DataError("the recipe's model is not plain text")
    return _Stored(number, rest.decode("ascii") or LEVELS[number].model, names)


def _own_pool(names: list[str | None], given: str | Sequence[str | Expert] | None) -> Pool:
    """The stored pool, with the user's objects in their places. Names given are passed over."""
    objects = [e for e in _as_pool(given or ()) if not isinstance(e, str)] if None in names else []
    if len(objects) != names.count(None):
        raise UnsupportedError(
            f"it was made with {names.count(None)} of the user's own experts; "
            "pass the same experts= to ehmmzip.decompress or ehmmzip.open"
        )
    return tuple(name or objects.pop(0) for name in names)


def read_recipe(
    data: bytes,
    model: str | Model | None = None,
    experts: str | Sequence[str | Expert] | None = None,
) -> Recipe:
    """The recipe of an archive. `model` and `experts` serve only where it asks for the user's."""
    number, spec, names = _parse(data)
    pool = _own_pool(names, experts) or None
    if spec is None:
        if model is None:
            raise UnsupportedError(
                "it was made with the user's own model; "
                "pass the same model= to ehmmzip.decompress or ehmmzip.open"
            )
        return _checked(Recipe(number, _as_model(model), pool))
    try:
        return _checked(Recipe(number, parse_model(spec), pool))
    except OptionError as error:
        cause = str(error).partition(";")[0]
        raise UnsupportedError(f"unknown recipe ({cause}); it may need a newer ehmmzip") from None


def describe_recipe(data: bytes) -> str:
    """The flags that give this recipe, on one line."""
    number, spec, names = _parse(data)
    words = [f"level {LEVELS[number].flag}"]
    if names:
        words.append("experts " + ",".join(name or "(the user's own)" for name in names))
    words.append("model " + (spec or "(the user's own)"))
    return ", ".join(words)

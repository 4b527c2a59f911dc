"""How the numbers in a field are written, judged from a few of its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ehmmzip.codec.format.cursor import numbers

_ZEROS, _SPACES, _LOWER_HEX, _UPPER_HEX, _MONTH = range(5)  # the styles of a part
_COMMA, _BASE_60 = 1, 4

# A time is one number in a mixed radix. Every month has 31 days, which costs next to nothing.
_RADICES = {"f": 0, "S": 60, "M": 60, "H": 25, "d": 31, "m": 12, "Y": 0}
_NAMES = rb"Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec"
_CLOCK = rb"(?P<H>[012]?\d)[:.](?P<M>[0-5]\d)(?:[:.](?P<S>[0-5]\d)(?:[.,:](?P<f>\d{1,6})(?!\d))?)?"
_DATES = (
    rb"(?P<Y>[12]\d\d\d)(?:[-/]|\.(?=\d+\.))(?P<m>[01]?\d)"
    rb"(?:[-/.](?P<d>[0-3]?\d)(?:[-T _:]%b)?)?" % _CLOCK,
    rb"(?P<a>[0-3]?\d)[-/.](?P<b>[0-3]?\d)[-/.](?P<Y>[12]\d\d\d|\d\d)(?:[T _]%b)?" % _CLOCK,
    rb"(?P<d>[0-3]?\d)[-/ ](?P<m>%b)[-/ ](?P<Y>[12]\d\d\d|\d\d)(?:[ :]%b)?" % (_NAMES, _CLOCK),
    rb"(?P<m>%b) (?P<d>[ 0-3]?\d)(?:,? (?P<Y>[12]\d\d\d))?(?: %b)?" % (_NAMES, _CLOCK),
    rb"(?P<m>[01]\d)-(?P<d>[0-3]\d) %b" % _CLOCK,
    rb"(?P<Y>(?:19|20)\d\d)(?P<m>0\d|1[012])(?P<d>[012]\d|3[01])"
    rb"(?:[-T _]?(?P<H>[012]\d):?(?P<M>[0-5]\d)(?::?(?P<S>[0-5]\d))?)?",
    _CLOCK.replace(b"[:.]", b":"),
)
_HEX_WORD = rb"(?<![0-9A-Za-z])(?:0x)?([0-9A-Fa-f]{2,})(?![0-9A-Za-z])"


class Notation(NamedTuple):
    style: int = _ZEROS
    flags: int = 0
    pattern: bytes = b""
    """A time as a template, if the cells have one."""


def notation_of(cells: Sequence[bytes]) -> Notation | None:
    """None if they have too few digits."""
    cells = [cell.strip(b"\"' ") for cell in cells]
    joined = b"\n".join(cells)
    rest = joined.translate(None, b"0123456789")
    if 3 * sum(not cell.isalpha() and _has_digit(cell) for cell in cells) < len(cells):
        return None
    if not rest.strip(b"\n"):
        if len(joined) > 16 * len(cells) and len(set(joined)) < 6:  # flags, one to a digit
            return None
        tens = {cell[-2] for cell in cells if cell[2:]}
        clock = sum(len(cell) > 2 for cell in cells) > 16 and len(tens) > 2 and max(tens) < ord("6")
        pattern = _time_pattern(cells) if len(joined) >= 8 * len(cells) else b""
        return Notation(flags=_BASE_60 * (clock and not pattern), pattern=pattern)
    if not rest.strip(b"\n-.") and not re.search(rb"\d-|\.\d+\.", joined):
        return Notation()
    if pattern := _time_pattern(cells):
        return Notation(pattern=pattern)
    words = b" ".join(word for word in re.findall(_HEX_WORD, joined) if not word.isalpha())
    lower, upper = (len(words) - len(words.translate(None, x)) for x in (b"abcdef", b"ABCDEF"))
    if 8 * max(lower, upper) > len(joined) - len(rest) and len(set(words)) > 14:
        return Notation(_LOWER_HEX if lower > upper else _UPPER_HEX)
    commas = sum(bool(re.fullmatch(rb"[^,.]*\d,\d+[^,.]*", cell)) for cell in cells)
    return Notation(flags=_COMMA * (2 * commas > len(cells)))


def _has_digit(cell: bytes) -> bool:
    return len(cell.translate(None, b"0123456789")) < len(cell)


def _time_pattern(cells: Sequence[bytes]) -> bytes:
    for date in _DATES:
        search = re.compile(rb"(?<![\d.])%b(?![\d]|\.\d+\.)" % date).search
        if not any(map(search, cells[::4])):
            continue
        found = [match for match in map(search, cells) if match]
        if 2 * len(found) > len(cells):
            ((usual, _),) = Counter(match.lastgroup for match in found).most_common(1)
            return _template([match for match in found if match.lastgroup == usual])
    return b""


def _template(found: Sequence[re.Match[bytes]]) -> bytes:
    """The template that writes most of these times."""
    model = found[0]
    groups = sorted((name for name, text in model.groupdict().items() if text), key=model.start)
    texts = {name: [match[name] for match in found if match[name]] for name in groups}
    if "f" in texts and len(set(map(len, texts["f"]))) > 1:
        groups.remove("f")
    day_first = "a" in texts and max(map(int, texts["b"])) <= 12 < max(map(int, texts["a"]))
    roles = {name: name for name in groups} | dict(
        zip("ab", "dm" if day_first else "md", strict=True)
    )
    present = {roles[name] for name in groups}
    radices = _RADICES | {"f": 10 ** len(model["f"]) if "f" in groups else 0}
    radices["H"] -= b"24" not in texts.get("H", ())
    divisors, divisor = {}, 1
    for role in filter(present.__contains__, radices):
        divisors[role], divisor = divisor, divisor * radices[role]
    template, end = b"", model.start()
    for name in groups:
        role, seen = roles[name], texts[name]
        style = _MONTH if seen[0].isalpha() else _SPACES if min(seen)[:1] == b" " else _ZEROS
        addend = role in "dm" and style != _MONTH
        part = [
            0,
            bool(template),
            divisors[role],
            radices[role],
            addend,
            min(map(len, seen)),
            style,
        ]
        template += model.string[end : model.start(name)] + b"\1p" + numbers(part)
        end = model.end(name)
    return template + b"\n"

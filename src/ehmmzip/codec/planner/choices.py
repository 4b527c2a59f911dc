"""What the planner hands over."""

from typing import NamedTuple

from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.regions import Span
from ehmmzip.experts.plans import Method


class Choice(NamedTuple):
    """How to code one stream."""

    spans: tuple[Span, ...]
    method: Method
    stored: bool = False
    """It is noise, which only a report has modelled."""
    primer: Primer | None = None

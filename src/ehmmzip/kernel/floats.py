"""The floating-point environment that archives are defined in: C's default.

Any library may change a thread's rounding mode, flush subnormals to zero or unmask traps. That
changes the arithmetic of C, Python and NumPy, and how Python reads a literal when it imports a
module. So each public call, each job and each late import runs in the default environment.
"""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from ehmmzip.kernel._native import swap_float_environment

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def default_floats(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run the function in the default environment, and then give the caller's back."""

    @functools.wraps(function)
    def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        callers = swap_float_environment(None)
        try:
            return function(*arguments, **keywords)
        finally:
            swap_float_environment(callers)

    return guarded

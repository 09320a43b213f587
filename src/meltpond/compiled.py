"""Loops that numba compiles to machine code on their first call."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def compiled(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """The function as code that releases the GIL, kept on disk so that only a first run waits."""
    try:
        fast = numba.njit(function, nogil=True, cache=True)
    except RuntimeError:  # neither the package's folder nor a home folder can be written to
        fast = numba.njit(function, nogil=True)
    return cast(Callable[Parameters, Result], fast)

"""Building the parts that a config names with `_target_`, and deciding whose code may run."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

_IS_TRUSTING = ContextVar("is_trusting", default=False)


@contextlib.contextmanager
def trusting_code(trust_code: bool = True) -> Iterator[None]:
    """Inside this block, a model folder that is loaded may import the code that it names."""
    token = _IS_TRUSTING.set(trust_code or is_trusting_code())
    try:
        yield
    finally:
        _IS_TRUSTING.reset(token)


def is_trusting_code() -> bool:
    return _IS_TRUSTING.get()

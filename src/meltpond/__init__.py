"""Map melt ponds, sea ice and open water in thermal infrared and optical imagery."""

import importlib
from typing import TYPE_CHECKING, Any

from meltpond.errors import MeltpondError
from meltpond.version import __version__

if TYPE_CHECKING:
    from meltpond.catalog.loading import load_model
    from meltpond.inference.arrays import segment
    from meltpond.inference.evaluation import evaluate
    from meltpond.inference.pipeline import predict
    from meltpond.inference.stored import read_result
    from meltpond.io.flights import open_flight

__all__ = [
    "MeltpondError",
    "__version__",
    "evaluate",
    "load_model",
    "open_flight",
    "predict",
    "read_result",
    "segment",
]
_HOMES = {
    "evaluate": "inference.evaluation",
    "load_model": "catalog.loading",
    "open_flight": "io.flights",
    "predict": "inference.pipeline",
    "read_result": "inference.stored",
    "segment": "inference.arrays",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'meltpond' has no attribute '{name}'")
    return getattr(importlib.import_module(f"meltpond.{_HOMES[name]}"), name)

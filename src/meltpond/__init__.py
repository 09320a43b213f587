"""Map melt ponds, sea ice and open water in thermal infrared and optical imagery."""

import importlib
from typing import TYPE_CHECKING, Any

from meltpond.errors import MeltpondError
from meltpond.moved import keep_old_imports
from meltpond.version import __version__

if TYPE_CHECKING:
    from meltpond.inference.arrays import segment
    from meltpond.inference.evaluation import evaluate
    from meltpond.inference.pipeline import predict
    from meltpond.io.flights.reader import open_flight
    from meltpond.models.loading import load_model
    from meltpond.products.comparison import compare
    from meltpond.products.comparison_files import comparison_report
    from meltpond.products.maps import make_map
    from meltpond.products.pond_files import inventory_report
    from meltpond.products.ponds import measure_ponds
    from meltpond.products.studies.coarsening import study_coarsening
    from meltpond.products.studies.samples import study_sampling, study_scale
    from meltpond.products.studies.season import study_season
    from meltpond.report.result import result_report
    from meltpond.results.reading import read_result
    from meltpond.results.totals import totals

__all__ = [
    "MeltpondError",
    "__version__",
    "compare",
    "comparison_report",
    "evaluate",
    "inventory_report",
    "load_model",
    "make_map",
    "measure_ponds",
    "open_flight",
    "predict",
    "read_result",
    "result_report",
    "segment",
    "study_coarsening",
    "study_sampling",
    "study_scale",
    "study_season",
    "totals",
]
_HOMES = {
    "evaluate": "inference.evaluation",
    "load_model": "models.loading",
    "open_flight": "io.flights.reader",
    "predict": "inference.pipeline",
    "read_result": "results.reading",
    "segment": "inference.arrays",
    "compare": "products.comparison",
    "comparison_report": "products.comparison_files",
    "make_map": "products.maps",
    "measure_ponds": "products.ponds",
    "inventory_report": "products.pond_files",
    "result_report": "report.result",
    "study_coarsening": "products.studies.coarsening",
    "study_season": "products.studies.season",
    "study_scale": "products.studies.samples",
    "study_sampling": "products.studies.samples",
    "totals": "results.totals",
}

keep_old_imports()


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'meltpond' has no attribute '{name}'")
    return getattr(importlib.import_module(f"meltpond.{_HOMES[name]}"), name)

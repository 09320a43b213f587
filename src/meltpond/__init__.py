"""Map melt ponds, sea ice and open water in thermal infrared and optical imagery."""

import importlib
from typing import TYPE_CHECKING, Any

from meltpond.errors import MeltpondError
from meltpond.moved import keep_old_imports
from meltpond.version import __version__

if TYPE_CHECKING:
    from meltpond.alignment.pipeline import align
    from meltpond.alignment.table import read_alignment
    from meltpond.datasets.labelled import LabelledFrame, LabelledSet
    from meltpond.datasets.loading import load_dataset
    from meltpond.experiments import Run, train
    from meltpond.export import export_model
    from meltpond.inference.arrays import segment
    from meltpond.inference.evaluation import evaluate
    from meltpond.inference.pipeline import predict
    from meltpond.inference.stitcher import stitch
    from meltpond.io.flights.reader import open_flight
    from meltpond.labelling.carrying import carry_masks
    from meltpond.models.loading import Model, load_model
    from meltpond.models.networks.attention_unet import AttentionUnet
    from meltpond.products.comparison.cells import compare_cells
    from meltpond.products.comparison.files import comparison_report
    from meltpond.products.comparison.frames import compare
    from meltpond.products.maps import MapOptions, make_map
    from meltpond.products.pond_files import inventory_report
    from meltpond.products.ponds import measure_ponds
    from meltpond.products.studies.coarsening import study_coarsening
    from meltpond.products.studies.samples import study_sampling, study_scale
    from meltpond.products.studies.season import study_season
    from meltpond.report.plotting import plot
    from meltpond.report.result import result_report
    from meltpond.results.filters import FrameFilter
    from meltpond.results.ground.poses import Camera
    from meltpond.results.reading import open_result, read_result
    from meltpond.results.summary import summarise_result
    from meltpond.results.totals import totals
    from meltpond.training.data.data_module import PatchDataModule
    from meltpond.training.data.patch_dataset import PatchDataset
    from meltpond.training.loop.network_module import NetworkModule
    from meltpond.training.losses import DiceLoss, FocalLoss, SegmentationLoss
    from meltpond.transforms.preparation import normalise_frame

__all__ = [
    "AttentionUnet",
    "Camera",
    "DiceLoss",
    "FocalLoss",
    "FrameFilter",
    "LabelledFrame",
    "LabelledSet",
    "MapOptions",
    "MeltpondError",
    "Model",
    "NetworkModule",
    "PatchDataModule",
    "PatchDataset",
    "Run",
    "SegmentationLoss",
    "__version__",
    "align",
    "carry_masks",
    "compare",
    "compare_cells",
    "comparison_report",
    "evaluate",
    "export_model",
    "inventory_report",
    "load_dataset",
    "load_model",
    "make_map",
    "measure_ponds",
    "normalise_frame",
    "open_flight",
    "open_result",
    "plot",
    "predict",
    "read_alignment",
    "read_result",
    "result_report",
    "segment",
    "stitch",
    "study_coarsening",
    "study_sampling",
    "study_scale",
    "study_season",
    "summarise_result",
    "totals",
    "train",
]
_HOMES = {
    "AttentionUnet": "models.networks.attention_unet",
    "Camera": "results.ground.poses",
    "DiceLoss": "training.losses",
    "FocalLoss": "training.losses",
    "FrameFilter": "results.filters",
    "LabelledFrame": "datasets.labelled",
    "LabelledSet": "datasets.labelled",
    "MapOptions": "products.maps",
    "Model": "models.loading",
    "NetworkModule": "training.loop.network_module",
    "PatchDataModule": "training.data.data_module",
    "PatchDataset": "training.data.patch_dataset",
    "Run": "experiments",
    "SegmentationLoss": "training.losses",
    "align": "alignment.pipeline",
    "carry_masks": "labelling.carrying",
    "compare": "products.comparison.frames",
    "compare_cells": "products.comparison.cells",
    "comparison_report": "products.comparison.files",
    "evaluate": "inference.evaluation",
    "export_model": "export",
    "inventory_report": "products.pond_files",
    "load_dataset": "datasets.loading",
    "load_model": "models.loading",
    "make_map": "products.maps",
    "measure_ponds": "products.ponds",
    "normalise_frame": "transforms.preparation",
    "open_flight": "io.flights.reader",
    "open_result": "results.reading",
    "plot": "report.plotting",
    "predict": "inference.pipeline",
    "read_alignment": "alignment.table",
    "read_result": "results.reading",
    "result_report": "report.result",
    "segment": "inference.arrays",
    "stitch": "inference.stitcher",
    "study_coarsening": "products.studies.coarsening",
    "study_sampling": "products.studies.samples",
    "study_scale": "products.studies.samples",
    "study_season": "products.studies.season",
    "summarise_result": "results.summary",
    "totals": "results.totals",
    "train": "experiments",
}

keep_old_imports()


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'meltpond' has no attribute '{name}'")
    return getattr(importlib.import_module(f"meltpond.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""Keeps the import paths of earlier releases working, from one table."""

import functools
import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_PREFIX = "meltpond."
# Each module of release 0.1.0 that has moved or lost names, and the modules that hold them now.
MOVED: dict[str, tuple[str, ...]] = {
    "analysis.accuracy": ("analysis.statistics.accuracy",),
    "analysis.edges": ("analysis.frames.edges",),
    "analysis.footprints": ("analysis.ground.footprints",),
    "analysis.geometry": ("analysis.ground.geometry", "analysis.statistics.shapes"),
    "analysis.mosaic": ("analysis.ground.mosaic", "analysis.ground.coarse_grid"),
    "analysis.pairing": ("analysis.statistics.pairing",),
    "analysis.quality": ("analysis.frames.quality",),
    "analysis.sampling": ("analysis.statistics.sampling",),
    "analysis.scores": ("tasks.lookup",),
    "analysis.selection": ("analysis.frames.selection",),
    "analysis.sharpness": ("analysis.frames.sharpness",),
    "analysis.uncertainty": ("analysis.statistics.uncertainty",),
    "catalog": (),
    "catalog.choice": ("models.choice",),
    "catalog.loading": ("models.loading",),
    "cli.overrides": ("training.config.composition", "training.config.overrides"),
    "cli.predict": ("cli.totals",),
    "data": (),
    "data.augmentation": ("transforms.augmentation",),
    "data.charts": ("datasets.readers.ice_charts",),
    "data.check": ("datasets.check",),
    "data.datasets": ("datasets.loading",),
    "data.exposure": ("transforms.exposure",),
    "data.features": ("transforms.extra_bands",),
    "data.fingerprint": ("datasets.fingerprint",),
    "data.folds": ("datasets.folds",),
    "data.labelled": ("datasets.labelled",),
    "data.normalise": ("transforms.normalisation",),
    "data.own_manifest": ("datasets.readers.manifest_matching",),
    "data.own_sets": (
        "datasets.readers.folders",
        "datasets.readers.layout",
        "datasets.readers.stacks",
    ),
    "data.patches": ("transforms.patches",),
    "data.pixel_sample": ("datasets.balanced_pixels",),
    "data.published": ("datasets.published",),
    "data.synthetic": ("datasets.synthetic.thermal",),
    "data.synthetic_charts": ("datasets.synthetic.ice_charts",),
    "data.synthetic_flight": ("datasets.synthetic.flight",),
    "data.synthetic_optical": ("datasets.synthetic.optical",),
    "data.texture": ("transforms.texture",),
    "inference.assignment": ("inference.planning.model_assignment",),
    "inference.delivery": ("inference.writing.result_writer",),
    "inference.exclusion": ("inference.planning.exclusion",),
    "inference.journal": ("inference.writing.journal",),
    "inference.record": ("results.record",),
    "inference.rows": ("results.totals", "inference.writing.rows"),
    "inference.stored": ("results.reading",),
    "inference.survey": ("inference.planning.large_images",),
    "io.capture": ("io.images.metadata",),
    "io.cells": ("io.tables.cells",),
    "io.classification": ("results.masks.classification",),
    "io.disguises": ("io.images.rendered_frames",),
    "io.drawings": ("io.labels.mask_files",),
    "io.false_colour": ("io.images.false_colour",),
    "io.flight_layout": ("io.flights.layout",),
    "io.flight_track": ("io.flights.track",),
    "io.flights": ("io.flights.reader",),
    "io.fraction_table": ("results.fraction_table",),
    "io.frame_files": ("io.images.frame_writer",),
    "io.images": ("io.images.reader",),
    "io.manifest": ("io.labels.manifest",),
    "io.maps": ("io.images.sparse_geotiff",),
    "io.masks": ("io.labels.mask_decoding",),
    "io.orientation": ("io.images.orientation",),
    "io.ossp_files": ("io.labels.ossp_masks", "results.masks.ossp_writer"),
    "io.ossp_tables": ("io.labels.ossp_tables",),
    "io.pictures": ("io.images.pictures",),
    "io.positions": ("io.flights.positions",),
    "io.rasters": ("io.images.rasters", "io.images.raster_bands"),
    "io.result_flights": ("results.masks.classified_flights",),
    "io.results": ("results.masks.writers",),
    "io.runs": ("results.runs", "results.example_pictures"),
    "io.sources": ("io.folders",),
    "io.stored_masks": ("results.masks.reader",),
    "io.tables": ("io.tables.csv_files",),
    "io.tracks": ("results.published_tracks",),
    "labelling.assess_app": ("labelling.assessing.routes",),
    "labelling.assessment": ("labelling.assessing.assessment",),
    "labelling.candidates": ("inference.candidates",),
    "labelling.extraction": ("labelling.selection.extraction",),
    "labelling.overlap": ("labelling.selection.overlap",),
    "labelling.pixel_sample": ("labelling.assessing.random_pixels",),
    "labelling.runs": ("labelling.run_lengths",),
    "labelling.surroundings": ("labelling.assessing.pixel_views",),
    "labelling.survey": ("labelling.selection.frame_choice",),
    "models.hardware": ("models.runtimes.hardware",),
    "models.networks": ("models.networks.building", "models.networks.architectures"),
    "models.onnx_export": ("models.runtimes.onnx_export",),
    "models.onnx_runtime": ("models.runtimes.onnx_runtime",),
    "models.pixel_networks": ("models.networks.pixel_networks",),
    "models.segmenter": ("tasks.lookup",),
    "models.small_unet": ("models.networks.small_unet",),
    "models.starting_weights": ("models.networks.starting_weights",),
    "models.torch_runtime": ("models.runtimes.torch_runtime",),
    "ossp": (),
    "ossp.attributes": ("models.forest.attributes",),
    "ossp.fitting": ("models.forest.fitting",),
    "ossp.forest": ("models.forest.segmenter",),
    "ossp.segments": ("models.forest.segments",),
    "ossp.statistics": ("models.forest.statistics",),
    "ossp.stretch": ("models.forest.stretch",),
    "ossp.trees": ("models.forest.trees",),
    "ossp.watershed": ("models.forest.watershed",),
    "products.coarsening": ("products.studies.coarsening",),
    "products.comparison": ("products.comparison.frames", "products.comparison.pairing"),
    "products.comparison_files": ("products.comparison.files",),
    "products.maps": ("products.map_grids",),
    "products.placing": ("results.ground.placing",),
    "products.samples": ("products.studies.samples",),
    "products.season": ("products.studies.season",),
    "products.study": ("products.studies.study",),
    "report.charts": (
        "report.result_figures",
        "report.figure_style",
        "report.results.series",
        "report.results.tracks",
        "report.comparison_figures",
    ),
    "report.gallery": ("report.results.gallery",),
    "report.measures": ("tasks.task", "tasks.concentration", "tasks.lookup"),
    "report.result": ("report.results.totals",),
    "training.batches": ("training.data.batches", "datasets.preparation", "models.inputs"),
    "training.config": (
        "training.config.schema",
        "training.config.parsing",
        "training.config.rules",
    ),
    "training.export": ("export",),
    "training.fit": ("training.loop.fit",),
    "training.labels": ("inference.model_labels",),
    "training.module": ("training.loop.fold_module", "training.loop.epoch_loader"),
    "training.pixel_batches": ("training.data.pixel_batches",),
    "training.self_training": ("datasets.unlabelled",),
    "training.tracking": ("training.loop.tracking",),
}


def _from_new_home(old: ModuleType, name: str) -> Any:
    """The old module's `__getattr__`."""
    is_submodule = PathFinder.find_spec(name, vars(old).get("__path__", [])) is not None
    if not (name.startswith("__") or is_submodule):
        for path in MOVED[old.__name__.removeprefix(_PREFIX)]:
            if name in vars(home := importlib.import_module(_PREFIX + path)):
                return getattr(home, name)
    raise AttributeError(f"module '{old.__name__}' has no attribute '{name}'")


class _RemainingModuleLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = functools.partial(_from_new_home, module)


class _RemovedModuleLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        homes = MOVED[module.__name__.removeprefix(_PREFIX)]
        if len(homes) == 1:  # it moved whole, so both paths give the same module
            sys.modules[module.__name__] = importlib.import_module(_PREFIX + homes[0])
        else:
            vars(module)["__getattr__"] = functools.partial(_from_new_home, module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if old == name or old not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is not None and spec.origin is not None:
            spec.loader = _RemainingModuleLoader(name, spec.origin)
            return spec
        is_package = any(other.startswith(f"{old}.") for other in MOVED)
        return ModuleSpec(name, _RemovedModuleLoader(), is_package=is_package)


def keep_old_imports() -> None:
    sys.meta_path.insert(0, _Finder())

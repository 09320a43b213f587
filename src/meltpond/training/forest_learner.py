"""Training one forest, on labelled frames or on one of OSSP's tables, into a model folder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from meltpond.classes import NODATA
from meltpond.datasets.folds import Fold
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.loading import DataConfig
from meltpond.datasets.preparation import prepare
from meltpond.datasets.published import PUBLISHED, TABLES, read_published_table
from meltpond.errors import ConfigError, DatasetError, suggest
from meltpond.io.labels.ossp_tables import SegmentTable, read_segment_table
from meltpond.models.card import CARD_FILE, ForestSpec, ModelCard
from meltpond.models.forest.attributes import as_matrix
from meltpond.models.forest.fitting import BANDS, fit_forest, majority_classes, table_card
from meltpond.models.forest.segmenter import describe_segments, save_forest
from meltpond.progress import Progress
from meltpond.training.config.schema import TrainConfig
from meltpond.transforms.normalisation import OPTICAL, Normalisation

_MOST_SEGMENTS = 60_000  # more make the trees larger and slower, and hardly better


def read_training_table(data: DataConfig) -> SegmentTable:
    if data.table in TABLES:
        return read_published_table(data.table)
    path = Path(data.table or "").expanduser()
    if not path.is_file():
        remedy = suggest(str(data.table), TABLES)
        raise ConfigError(f"data.table: no table or .h5 file '{data.table}'. {remedy}")
    return read_segment_table(path, data.labels)


def _spec(config: TrainConfig, imagery: str = "other") -> ForestSpec:
    return ForestSpec(imagery, config.model.segmentation, config.model.trees, config.features)


def train_on_table(config: TrainConfig, table: SegmentTable, model: Path) -> ModelCard:
    credit = PUBLISHED["ossp"].credit if config.data.table in TABLES else ""
    card = table_card(table, _spec(config), credit)
    card = replace(card, trained_on=card.trained_on | {"experiment": config.name})
    return save_forest(model, *fit_forest(table, card, config.seed))


@dataclass(frozen=True)
class ForestLearner:
    """What the folds and the refit of one run have in common."""

    config: TrainConfig
    dataset: LabelledSet
    progress: Progress
    origin: str = "none"

    @cached_property
    def _card(self) -> ModelCard:
        model, bands = self.config.model, len(self.dataset.frames[0].image)
        is_optical = model.normalisation in OPTICAL
        known = [imagery for imagery, count in BANDS.items() if is_optical and count == bands]
        normalisation: Normalisation = "levels" if is_optical else model.normalisation
        spec = _spec(self.config, *known)
        card = ModelCard(spec, bands, normalisation, model.cold_ice, started_from=self.origin)
        return replace(card, scheme=self.dataset.scheme)

    def _table(self, name: str, frames: Sequence[LabelledFrame]) -> SegmentTable:
        """The frames' segments, each with the label of most of its pixels."""
        card, matrices, labels = self._card, [], []
        self.progress.start(name, len(frames), "frames")
        for frame in frames:
            (image, mask), scene = prepare(frame, card.normalisation, card.cold_ice, card.scheme)
            image = card.spec.features.add_to(image, card.normalisation, scene)
            segments, attributes = describe_segments(image, scene, card.forest)
            matrices.append(as_matrix(attributes))
            labels.append(majority_classes(segments, mask, len(card.scheme)))
            self.progress.advance()
        self.progress.finish()
        classes = np.concatenate(labels)
        rng = np.random.default_rng(self.config.seed)
        kept = rng.permutation(np.flatnonzero(classes != NODATA))[:_MOST_SEGMENTS]
        if not kept.size:
            raise DatasetError(f"{self.dataset.name}: no segment is mostly labelled. Label more.")
        return SegmentTable(name, card.forest.imagery, np.vstack(matrices)[kept], classes[kept])

    def train(self, folder: Path, fold: Fold, epochs: int) -> Path:
        """Leave the forest in `folder/model`. It is fitted at one go, whatever `epochs` is."""
        model = folder / "model"
        if not (model / CARD_FILE).exists():
            trained_on = self.config.provenance(self.dataset, fold.train)
            table = self._table(folder.name, fold.train)
            card = replace(self._card, trained_on=trained_on)
            save_forest(model, *fit_forest(table, card, self.config.seed))
        return model

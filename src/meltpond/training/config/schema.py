"""A training run's settings as typed values. Every key is explained where it is set, in `conf/`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Discriminator,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    Tag,
    with_config,
)

from meltpond.classes import ClassScheme
from meltpond.components import Part, is_part
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.loading import DataConfig
from meltpond.datasets.readers.ice_charts import read_locations
from meltpond.models.card import NetworkSpec, Segmentation
from meltpond.models.networks.architectures import (
    CUSTOM,
    ENSEMBLE,
    encoder_of,
    has_fixed_size,
    registered_part,
)
from meltpond.own_classes import own_scheme
from meltpond.training.losses import LossConfig
from meltpond.transforms.augmentation import AugmentationConfig
from meltpond.transforms.extra_bands import Fact, Features
from meltpond.transforms.normalisation import Normalisation
from meltpond.transforms.patches import PatchConfig
from meltpond.versioning import added

Share = Annotated[float, Field(ge=0, le=1)]
PART_TAG, KEYS_TAG = "(part)", "(keys)"
# A group holds either our own keys or a part, whose target checks its own arguments.
_BY_TARGET = Discriminator(lambda value: PART_TAG if is_part(value) else KEYS_TAG)
_OwnPart = Annotated[Part, Tag(PART_TAG)]


@dataclass(frozen=True)
class ModelConfig:
    architecture: str
    encoder: str
    weights: str
    freeze_encoder: bool
    dropout: Annotated[float, Field(ge=0, lt=1)]
    normalisation: Normalisation
    cold_ice: bool
    pond_odds: Annotated[float, Field(gt=0)]
    widths: tuple[PositiveInt, ...] = ()
    decoder_widths: tuple[PositiveInt, ...] = ()
    stem: Literal["resnet", "cells"] = "resnet"
    segmentation: Segmentation = "canny"
    trees: Annotated[int, Field(ge=1, le=2000)] = 100
    texture: bool = False
    facts: tuple[Fact, ...] = ()
    regression: bool = False
    hidden: PositiveInt | None = None
    network: Part | None = added(None)
    smooth: bool = added(False)
    match_folds: bool = added(False)
    members: tuple[str, ...] = added(())
    views: tuple[Annotated[int, Field(ge=1, le=8)], ...] = added(())
    pixel_sizes_m: tuple[PositiveFloat, PositiveFloat] | None = added(None)
    resample_to_m: tuple[PositiveFloat, PositiveFloat] | None = added(None)

    @property
    def is_forest(self) -> bool:
        return self.architecture == "forest" and not self.network

    @property
    def is_ensemble(self) -> bool:
        return self.architecture == ENSEMBLE and not self.network


@dataclass(frozen=True)
class TrainerConfig:
    epochs: PositiveInt
    pixels_per_epoch: PositiveInt | None
    learning_rate: Annotated[float, Field(gt=0)]
    encoder_rate: Annotated[float, Field(gt=0)]
    weight_decay: Annotated[float, Field(ge=0)]
    schedule: Literal["constant", "one_cycle"]
    synthetic_share: Share
    inverted_weight: Annotated[float, Field(ge=0)]
    device: str
    devices: PositiveInt
    precision: Literal["auto", "32-true", "bf16-mixed", "16-mixed"]
    threads: PositiveInt | None
    patience: PositiveInt | None = None
    gradient_clip_val: Annotated[float, Field(gt=0)] | None = added(None)
    accumulate_grad_batches: PositiveInt = added(1)
    workers: NonNegativeInt | None = added(None)
    ridged_share: Share = added(0.0)
    feature_cache: str | None = added(None)


@dataclass(frozen=True)
class CrossValidationConfig:
    folds: NonNegativeInt
    by: Literal["frame", "group", "overlap", "pixel"]
    seed: NonNegativeInt
    hold_out: str | None
    select: Literal["best", "last"]
    select_after: NonNegativeInt
    final: Literal["refit", "ensemble", "none"]


@dataclass(frozen=True)
class SelfTrainingConfig:
    teacher: str | None
    threshold: Share
    share: Share
    frames: PositiveInt
    soft_weight: Annotated[float, Field(ge=0)] = added(0.0)
    tta: bool = added(True)


@dataclass(frozen=True)
class LoggerConfig:
    wandb: bool
    project: str = "meltpond"
    entity: str | None = None
    offline: bool = False


@with_config(ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False))
@dataclass(frozen=True)
class TrainConfig:
    name: str
    seed: NonNegativeInt
    data: DataConfig
    model: ModelConfig
    loss: Annotated[Annotated[LossConfig, Tag(KEYS_TAG)] | _OwnPart, _BY_TARGET]
    augmentation: AugmentationConfig
    patches: PatchConfig
    trainer: TrainerConfig
    cv: CrossValidationConfig
    self_training: SelfTrainingConfig
    logger: Annotated[Annotated[LoggerConfig, Tag(KEYS_TAG)] | _OwnPart, _BY_TARGET]
    classes: tuple[dict[str, Any] | str, ...] | None = added(None)
    optimizer: Part | None = added(None)
    scheduler: Part | None = added(None)
    callbacks: dict[str, Part | None] | None = added(None)
    trust_code: bool = added(False)

    @property
    def scheme(self) -> ClassScheme | None:
        """The user's own classes, or None to take those of the labelled set."""
        return None if self.classes is None else own_scheme(self.classes)

    @property
    def parts(self) -> dict[str, Part]:
        """Everything that is given as a `_target_`, by its key."""
        parts = {
            "model.network": self.model.network,
            "loss": self.loss,
            "optimizer": self.optimizer,
            "scheduler": self.scheduler,
            "logger": self.logger,
            "data.reader": self.data.reader,
            **{f"callbacks.{name}": part for name, part in (self.callbacks or {}).items()},
            **{
                f"augmentation.transforms.{i}": t
                for i, t in enumerate(self.augmentation.transforms)
            },
        }
        return {key: part for key, part in parts.items() if isinstance(part, dict)}

    @property
    def features(self) -> Features:
        is_placed = self.data.locations and {"patch_x", "patch_y"} & set(self.model.facts)
        locations = read_locations(Path(str(self.data.locations)).expanduser()) if is_placed else ()
        return Features(self.model.texture, self.model.facts, locations)

    @property
    def network(self) -> NetworkSpec:
        model = self.model
        spec = NetworkSpec(
            architecture=CUSTOM,
            encoder="none",
            polarity_head=self.trainer.inverted_weight > 0,
            features=self.features,
            regression=model.regression,
        )
        if part := model.network or registered_part(model.architecture):
            spec = replace(spec, part=part, encoder=encoder_of(part))
        else:
            spec = replace(
                spec,
                architecture=model.architecture,
                encoder=model.encoder,
                dropout=model.dropout,
                widths=model.widths,
                decoder_widths=model.decoder_widths,
                stem=model.stem,
                hidden=model.hidden,
                smooth=model.smooth,
            )
        return replace(spec, fixed_side=self.patches.size) if has_fixed_size(spec.encoder) else spec

    def provenance(self, dataset: LabelledSet, frames: Sequence[LabelledFrame]) -> dict[str, Any]:
        """What a model's card says that it was trained on."""
        return {
            "experiment": self.name,
            "data": Path(dataset.name).name,
            "source": self.data.training_source(),
            "credit": dataset.credit,
            "frames": {frame.name: frame.fingerprint for frame in frames},
        }

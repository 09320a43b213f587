"""A training run's settings as typed values, checked before any work starts."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

from pydantic import (
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    TypeAdapter,
    ValidationError,
    with_config,
)

from meltpond.classes import ClassScheme
from meltpond.datasets.labelled import LabelledFrame, LabelledSet
from meltpond.datasets.loading import DataConfig
from meltpond.datasets.readers.ice_charts import read_locations
from meltpond.errors import ConfigError, suggest
from meltpond.models.card import PIXEL_ARCHITECTURES, NetworkSpec, Segmentation
from meltpond.models.networks.building import check_spec
from meltpond.models.runtimes.hardware import check_device_name
from meltpond.models.segmenter import SIDE_MULTIPLE
from meltpond.training.losses import LossConfig
from meltpond.transforms.augmentation import AugmentationConfig
from meltpond.transforms.extra_bands import Fact, Features
from meltpond.transforms.normalisation import OPTICAL, Normalisation
from meltpond.transforms.patches import PatchConfig

Share = Annotated[float, Field(ge=0, le=1)]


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

    @property
    def is_forest(self) -> bool:
        return self.architecture == "forest"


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


@dataclass(frozen=True)
class CrossValidationConfig:
    folds: NonNegativeInt
    by: Literal["frame", "group", "pixel"]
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


@dataclass(frozen=True)
class LoggerConfig:
    wandb: bool
    project: str = "meltpond"
    entity: str | None = None
    offline: bool = False


@with_config(ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False))
@dataclass(frozen=True)
class TrainConfig:
    """Every key is explained where it is set, in `conf/`."""

    name: str
    seed: NonNegativeInt
    data: DataConfig
    model: ModelConfig
    loss: LossConfig
    augmentation: AugmentationConfig
    patches: PatchConfig
    trainer: TrainerConfig
    cv: CrossValidationConfig
    self_training: SelfTrainingConfig
    logger: LoggerConfig

    @property
    def features(self) -> Features:
        is_placed = self.data.locations and {"patch_x", "patch_y"} & set(self.model.facts)
        locations = read_locations(Path(str(self.data.locations)).expanduser()) if is_placed else ()
        return Features(self.model.texture, self.model.facts, locations)

    @property
    def network(self) -> NetworkSpec:
        model = self.model
        return NetworkSpec(
            model.architecture,
            model.encoder,
            model.dropout,
            model.widths,
            model.decoder_widths,
            model.stem,
            polarity_head=self.trainer.inverted_weight > 0,
            features=self.features,
            regression=model.regression,
            hidden=model.hidden,
        )

    def provenance(self, dataset: LabelledSet, frames: Sequence[LabelledFrame]) -> dict[str, Any]:
        """What a model's card says that it was trained on."""
        return {
            "experiment": self.name,
            "data": Path(dataset.name).name,
            "source": self.data.training_source(),
            "credit": dataset.credit,
            "frames": {frame.name: frame.fingerprint for frame in frames},
        }


# A run may be continued with other values for these: they say where it runs, not what it is.
_CIRCUMSTANCES = ("name", "logger.", "trainer.device", "trainer.threads", "trainer.precision")


def valid_keys(group: str = "") -> list[str]:
    """The keys at the top of the config, or in one of its groups."""
    kind = get_type_hints(TrainConfig).get(group) if group else TrainConfig
    prefix = f"{group}." if group else ""
    return [prefix + f.name for f in fields(kind)] if is_dataclass(kind) else []


def unknown_key(key: str) -> ConfigError:
    valid = valid_keys(key.split(".")[0] if "." in key else "") or valid_keys()
    if "." in key and key in valid:
        group = key.partition(".")[0]
        return ConfigError(f"{key} does not apply to this {group}. Choose another {group}=NAME.")
    return ConfigError(f"The config has no key '{key}'. {suggest(key, valid)}")


def require_suitable(config: TrainConfig, name: str, scheme: ClassScheme) -> None:
    """Refuse settings that are for another kind of labels than the set's."""
    model = config.model
    is_for_ponds = config.data.unlabelled or config.trainer.synthetic_share or model.pond_odds != 1
    if scheme.is_chart and (is_for_ponds or model.normalisation not in OPTICAL):
        raise ConfigError(
            f"{name}: its masks are ice charts, and these settings are for ponds or thermal "
            "frames. Start from +experiment=concentration/..."
        )
    if not scheme.is_chart and (model.regression or config.cv.by == "pixel"):
        raise ConfigError(
            f"{name}: has no ice charts, which model.regression and cv.by=pixel need. Unset them."
        )


def _feature_rules(config: TrainConfig) -> dict[str, bool]:
    """Those of extra bands, pixel networks, regression and early stopping."""
    model, data, trainer, facts = config.model, config.data, config.trainer, set(config.model.facts)
    is_pixelwise = model.architecture in PIXEL_ARCHITECTURES
    is_plain = not (model.freeze_encoder or data.unlabelled or trainer.synthetic_share)
    is_plain &= not (trainer.inverted_weight or any(config.augmentation.probabilities))
    return {
        "The networks mlp and cnn learn from patches=pixels, and no other model does.": (
            is_pixelwise == (config.patches.mode == "pixels")
        ),
        "mlp and cnn have no encoder, augmentation, self-training or polarity head. Start from "
        "+experiment=concentration/mlp.": (
            not is_pixelwise or (is_plain and model.weights not in ("auto", "imagenet", "grown"))
        ),
        "cv.by=pixel, and row and column in model.facts, are for the networks mlp and cnn.": (
            is_pixelwise or not (config.cv.by == "pixel" or facts & {"row", "column"})
        ),
        "patch_x and patch_y need a table of patch, x and y. Give it as data.locations=FILE.": (
            bool(data.locations) or not facts & {"patch_x", "patch_y"}
        ),
        "Synthetic scenes have no model.facts. Set trainer.synthetic_share=0.": (
            not (facts and trainer.synthetic_share)
        ),
        "The segments of data.table have no pixels. Unset model.texture and model.facts.": (
            not (data.table and (facts or model.texture))
        ),
        "model.regression is for networks.": not (model.regression and model.is_forest),
        "With trainer.patience, each model stops by itself. Set cv.select=last.": (
            not trainer.patience or config.cv.select == "last"
        ),
        "data.pixels must be at least 1, and data.test_share from 0 to under 1.": (
            data.pixels >= 1 and 0 <= data.test_share < 1
        ),
    }


def _broken_rules(config: TrainConfig) -> list[str]:
    patches, cv, loss, augmentation = config.patches, config.cv, config.loss, config.augmentation
    is_grid, is_offline = patches.mode == "grid", augmentation.mode == "offline"
    is_pixels = patches.mode == "pixels"
    is_validated = cv.folds > 0 or cv.hold_out is not None
    terms = (loss.cross_entropy, loss.focal, loss.dice)
    model, data = config.model, config.data
    rules = _feature_rules(config) | {
        "data.table holds segments, which train only a forest. Set model=forest.": (
            model.is_forest or not data.table
        ),
        "A forest trains on data.table or on data.path. Set data.table=null to use the path.": (
            not (data.table and data.path)
        ),
        "A forest has no fold ensemble and no self-training. Use cv.final=refit, and labels.": (
            not model.is_forest or (cv.final != "ensemble" and not data.unlabelled)
        ),
        "model.normalisation=levels is for forests. Give a network white.": (
            model.is_forest or model.normalisation != "levels"
        ),
        "model.cold_ice is for thermal imagery. For optical, start from +experiment=optical/...": (
            not model.cold_ice or model.normalisation not in OPTICAL
        ),
        f"patches.size must be a multiple of {SIDE_MULTIPLE}, or 1 for patches=pixels.": (
            patches.size == 1
            if is_pixels
            else patches.size > 0 and patches.size % SIDE_MULTIPLE == 0
        ),
        "patches.batch_size must be at least 1 for each of trainer.devices.": (
            patches.batch_size >= config.trainer.devices
        ),
        "A batch of one 32-pixel patch cannot be normalised. Raise patches.batch_size.": (
            patches.size > SIDE_MULTIPLE or patches.batch_size >= 2 * config.trainer.devices
        ),
        "patches.stride must be at least 1 on a grid.": not is_grid or (patches.stride or 0) > 0,
        "patches.zoom must be 1 or more.": patches.zoom >= 1,
        "cv.folds must be 2 or more, or 0 for no cross-validation.": cv.folds != 1,
        "Without folds, cv.final must be refit.": is_validated or cv.final == "refit",
        "The loss needs a positive cross_entropy, focal or dice, and none negative.": (
            min(terms) >= 0 < max(terms)
        ),
        "The augmentation's probabilities must lie between 0 and 1.": all(
            0 <= chance <= 1 for chance in augmentation.probabilities
        ),
        "Offline augmentation needs grid patches and augmentation.offline_copies of 1 or more.": (
            not is_offline or (is_grid and augmentation.offline_copies > 0)
        ),
        "trainer.inverted_weight needs model.cold_ice=true, or set it to 0.": (
            config.model.cold_ice or not config.trainer.inverted_weight
        ),
        "self_training.teacher needs frames to label: give data.unlabelled.": (
            bool(config.data.unlabelled) or not config.self_training.teacher
        ),
        "data.scenes must be at least 1, and data.scene_size at least 32.": (
            config.data.scenes >= 1 and config.data.scene_size >= 32
        ),
    }
    return [message for message, holds in rules.items() if not holds]


def parse_config(values: Mapping[str, Any]) -> TrainConfig:
    """Typed settings from plain ones, or an error that names the first key at fault."""
    try:
        config = TypeAdapter(TrainConfig).validate_python(values)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        if fault["type"] == "unexpected_keyword_argument":
            raise unknown_key(key) from None
        given = "" if fault["type"] == "missing" else f"={fault['input']}"
        raise ConfigError(f"{key}{given}: {fault['msg']}.") from None
    if broken := _broken_rules(config):
        raise ConfigError(broken[0])
    check_device_name(config.trainer.device)
    if not config.model.is_forest:
        check_spec(config.network)
    return config


def _flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        is_group = isinstance(value, Mapping)
        flat |= _flatten(value, f"{prefix}{key}.") if is_group else {prefix + key: value}
    return flat


def differences(first: TrainConfig, second: TrainConfig) -> list[str]:
    """The keys whose values make two configs different runs, each with both values."""
    old, new = _flatten(asdict(first)), _flatten(asdict(second))
    return [
        f"{key} was {old.get(key)}, now {new.get(key)}"
        for key in old | new
        if old.get(key) != new.get(key) and not key.startswith(_CIRCUMSTANCES)
    ]

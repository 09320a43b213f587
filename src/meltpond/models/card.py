"""A model folder's `model.json`: all that is known of a model besides its weights."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, get_args

from meltpond.classes import SURFACE, ClassScheme
from meltpond.components import TARGET, Part, is_part
from meltpond.errors import ModelError, first_line
from meltpond.io.files import read_json, sha256, whole_file, write_json
from meltpond.transforms.extra_bands import Features
from meltpond.transforms.normalisation import OPTICAL, Normalisation
from meltpond.version import __version__
from meltpond.versioning import added, needed_version, to_stored

FORMAT_VERSION = 2  # the newest; a card that version 1 can hold is written as version 1
CARD_FILE = "model.json"
WEIGHTS_FILE = "weights.safetensors"
PIXEL_ARCHITECTURES = ("mlp", "cnn")
_DESCRIPTIVE = (
    "compiled",
    "started_from",
    "trained_on",
    "scores",
    "meltpond_version",
    "pixel_sizes_m",
)


@dataclass(frozen=True)
class NetworkSpec:
    """A network's constructor arguments; the widths, `stem` and `smooth` are the small one's.

    With `polarity_head`, one more output follows the classes: the logit that ice and water
    have changed places in brightness. A `regression` has two outputs in place of the classes:
    the logits of concentration and of land. `hidden` is the width of a pixel network.

    A network of the architecture `custom` is built from `part`. A network that takes one size of
    image only, as a vision transformer does, has that as its `fixed_side`. Others may have a
    `smallest_side`. Smaller images are padded to these.

    `members` counts the networks of an ensemble of folds. An ensemble of unlike networks lists
    them in `ensemble`, each with its number of `views`: the flips over which it is averaged.
    """

    architecture: str
    encoder: str
    dropout: float = 0.0
    widths: tuple[int, ...] = ()
    decoder_widths: tuple[int, ...] = ()
    stem: str = "resnet"
    polarity_head: bool = False
    members: int = 1
    features: Features = field(default_factory=Features)
    regression: bool = False
    hidden: int | None = None
    part: Part | None = added(None)
    fixed_side: int | None = added(None)
    smallest_side: int | None = added(None)
    smooth: bool = added(False)
    ensemble: "tuple[NetworkSpec, ...]" = added(())
    views: int = added(1)

    @property
    def title(self) -> str:
        """The network in a few words, for messages."""
        if self.ensemble:
            return "an ensemble of " + " and ".join(member.title for member in self.ensemble)
        return str(self.part[TARGET]) if self.part else f"{self.architecture} on {self.encoder}"

    def outputs(self, classes: int) -> int:
        return (2 if self.regression else classes) + self.polarity_head

    @property
    def is_pixelwise(self) -> bool:
        return self.architecture in PIXEL_ARCHITECTURES

    @property
    def scales_inputs(self) -> bool:
        """Whether it first brings each channel's range over its training data to 0..1."""
        return self.is_pixelwise or bool(self.features)


Segmentation = Literal["canny", "sobel"]
_IMAGERY = ("srgb", "pan", "wv02_ms", "other")


@dataclass(frozen=True)
class ForestSpec:
    """A forest's arguments. `imagery` is one of OSSP's three kinds, or `other`."""

    imagery: str = "other"
    segmentation: Segmentation = "canny"
    trees: int = 100
    features: Features = field(default_factory=Features)

    def __post_init__(self) -> None:
        if self.imagery not in _IMAGERY or self.segmentation not in get_args(Segmentation):
            raise ValueError(f"{self.segmentation} segments of {self.imagery} are unknown")


_SPECS = {"network": NetworkSpec, "forest": ForestSpec}


@dataclass(frozen=True)
class Calibration:
    """What out-of-fold predictions showed: of pixels given `probability`, `accuracy` were right.

    A frame whose mean top probability is under `familiar` is unlike any of those frames.
    """

    probability: tuple[float, ...] = (0.0, 1.0)
    accuracy: tuple[float, ...] = (0.0, 1.0)
    familiar: float = 0.0


@dataclass(frozen=True)
class Compiled:
    """An ONNX file in the folder, and how it compared with the original when it was made."""

    file: str
    sha256: str
    agreement: float
    speedup: float


@dataclass(frozen=True)
class ModelCard:
    """`cold_ice` models expect ice to be colder than water, and get other frames inverted.

    `pond_odds` multiplies the odds of pond. Faint ponds lose the argmax to ice, which without
    it leaves the MPF too low.

    `pixel_sizes_m` is the smallest and the largest pixel size that the model was tested on.
    A frame whose pixel size is known to lie outside `resample_to_m` is resampled into that range.
    """

    spec: NetworkSpec | ForestSpec
    bands: int
    normalisation: Normalisation
    cold_ice: bool = False
    pond_odds: float = 1.0
    tile: int | None = None
    scheme: ClassScheme = SURFACE
    calibration: Calibration = Calibration()
    weights_sha256: str = ""
    compiled: dict[str, Compiled] = field(default_factory=dict)
    started_from: str = ""
    trained_on: dict[str, Any] = field(default_factory=dict)
    scores: dict[str, Any] = field(default_factory=dict)
    meltpond_version: str = ""
    pixel_sizes_m: tuple[float, float] | None = added(None)
    resample_to_m: tuple[float, float] | None = added(None)

    @property
    def kind(self) -> str:
        return "forest" if isinstance(self.spec, ForestSpec) else "network"

    @property
    def network(self) -> NetworkSpec:
        if not isinstance(self.spec, NetworkSpec):
            raise ModelError(f"This needs a network, and the model is a {self.kind}. Give another.")
        return self.spec

    @property
    def forest(self) -> ForestSpec:
        if not isinstance(self.spec, ForestSpec):
            raise ModelError(f"This needs a forest, and the model is a {self.kind}. Give another.")
        return self.spec

    @property
    def channels(self) -> int:
        """What the segmenter takes: the bands, and the extra ones that are made from them."""
        return self.spec.features.channels(self.bands)

    @property
    def is_pixelwise(self) -> bool:
        return isinstance(self.spec, NetworkSpec) and self.spec.is_pixelwise

    @property
    def is_regression(self) -> bool:
        return isinstance(self.spec, NetworkSpec) and self.spec.regression

    @property
    def is_optical(self) -> bool:
        return self.normalisation in OPTICAL

    @property
    def hash(self) -> str:
        """Changes with anything in the model that could change a result."""
        content = to_stored(self)
        for descriptive in _DESCRIPTIVE:
            content.pop(descriptive, None)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    @property
    def seen_frames(self) -> dict[str, str]:
        """The fingerprint of each labelled frame that the weights have learnt from, by name."""
        return dict(self.trained_on.get("frames", {}))


def write_card(folder: Path, card: ModelCard) -> None:
    content = to_stored(card)
    described = {"kind": card.kind, card.kind: content.pop("spec")}
    write_json(folder / CARD_FILE, needed_version(card), described | content)


def save_model(folder: Path, weights: bytes, card: ModelCard) -> ModelCard:
    """Write a model folder. The card comes last, so a folder that has one is whole."""
    with whole_file(folder / WEIGHTS_FILE) as partial:
        partial.write_bytes(weights)
    digest = sha256(folder / WEIGHTS_FILE)
    card = replace(card, weights_sha256=digest, compiled={}, meltpond_version=__version__)
    write_card(folder, card)
    return card


def _tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tuples(item) for key, item in value.items()}
    return tuple(_tuples(item) for item in value) if isinstance(value, list) else value


def _spec(kind: str, fields: dict[str, Any]) -> Any:
    part = fields.pop("part", None)  # its lists stay lists, as in the config
    if part is not None and not is_part(part):
        raise ValueError(f"its network has no {TARGET}")
    members = tuple(_spec(kind, member) for member in fields.pop("ensemble", ()))
    given = {name: value for name, value in (("part", part), ("ensemble", members)) if value}
    spec = _tuples(fields) | given
    return _SPECS[kind](**spec | {"features": Features(**spec.get("features", {}))})


def read_card(folder: Path) -> ModelCard:
    path = folder / CARD_FILE
    fields = read_json(path, FORMAT_VERSION, ModelError)
    try:
        kind = fields.pop("kind")
        fields["spec"] = _spec(kind, fields.pop(kind))
        fields["scheme"] = ClassScheme(**_tuples(fields["scheme"]))
        fields["calibration"] = Calibration(**_tuples(fields["calibration"]))
        fields["compiled"] = {name: Compiled(**c) for name, c in fields["compiled"].items()}
        fields |= {key: _tuples(fields.get(key)) for key in ("pixel_sizes_m", "resample_to_m")}
        card = ModelCard(**fields)
        if card.normalisation not in get_args(Normalisation):
            raise ValueError(f"{card.normalisation} normalisation is unknown")
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ModelError(
            f"{path}: damaged ({first_line(error)}). Restore the model folder from a copy."
        ) from error
    return card


def verified_file(folder: Path, name: str, expected_sha256: str) -> Path:
    """The path of a file in a model folder, if it is still what the card describes."""
    path = folder / Path(name).name
    if not path.is_file() or sha256(path) != expected_sha256:
        raise ModelError(
            f"{path}: missing, or not the file that {CARD_FILE} describes. "
            "Restore the model folder from a copy."
        )
    return path

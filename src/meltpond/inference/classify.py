"""From frames as they were read to masks: the one path that predicts, evaluates and validates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.calibration import calibrate
from meltpond.analysis.quality import EMPTY_EDGE, FEATURELESS_EDGE, MOST_MISSING, edge_strength
from meltpond.classes import NODATA, POND
from meltpond.data.normalise import normalise
from meltpond.errors import ConfigError, ModelError, suggest
from meltpond.inference.stitcher import stitch, with_symmetries
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch, Segmenter

COLD_ICE, WARM_ICE = "cold-ice", "warm-ice"
POLARITIES = ("auto", COLD_ICE, WARM_ICE)
_LARGEST_WHOLE_PIXELS = 1024 * 1024
_DEFAULT_TILE = 768
# A network with a polarity head is never this sure of a frame that it takes for inverted.
_SURE_OF_POLARITY = 0.88


@dataclass(frozen=True)
class Options:
    """How frames are classified. `polarity` says whether ice is colder or warmer than water."""

    tile: int | None = None
    tta: bool = False
    polarity: str = "auto"

    def __post_init__(self) -> None:
        if self.tile is not None and self.tile < 32:
            raise ConfigError(f"A tile of {self.tile} pixels is too small. Use 32 or more.")
        if self.polarity not in POLARITIES:
            raise ConfigError(
                f"No polarity '{self.polarity}'. {suggest(self.polarity, POLARITIES)}"
            )


@dataclass(frozen=True)
class Classified:
    """One frame's result. `confidence` is the share of its pixels expected to be right."""

    mask: NDArray[np.uint8]
    probabilities: NDArray[np.float32]
    confidence: float | None
    polarity: str
    flags: tuple[str, ...]


def require_bands(card: ModelCard, bands: int, name: object) -> None:
    if bands == card.bands:
        return
    if (card.bands, bands) == (1, 3):
        raise ModelError(
            f"{name}: a colour image, but the model takes one band of thermal infrared. Give "
            "grey thermal frames, or a --model trained on colour images."
        )
    raise ModelError(
        f"{name}: has {bands} band(s), but the model takes {card.bands}. Choose bands with "
        "--bands, or give a --model trained on such images."
    )


def _probabilities(segmenter: Segmenter, images: Sequence[Batch], options: Options) -> list[Batch]:
    """Frames go through together if they are alike and small, and otherwise tile by tile."""
    shapes = {image.shape[1:] for image in images}
    if len(shapes) != 1:
        return [_probabilities(segmenter, [image], options)[0] for image in images]
    rows, columns = shapes.pop()
    tile = options.tile or segmenter.card.tile
    if tile is None and rows * columns > _LARGEST_WHOLE_PIXELS:
        tile = _DEFAULT_TILE
    if tile is not None and tile < max(rows, columns):
        return [stitch(segmenter, image, tile, options.tta) for image in images]
    return list((with_symmetries(segmenter) if options.tta else segmenter)(np.stack(images)))


def _top_probability(probabilities: Batch, valid: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The winning probability at an even sample of the pixels that have data."""
    step = 5 if valid[::5, ::5].sum() > 2000 else 1
    top: NDArray[np.float32] = probabilities[:, ::step, ::step].max(axis=0)[valid[::step, ::step]]
    return top


def _sureness(probabilities: Batch, valid: NDArray[np.bool_]) -> float:
    return float(_top_probability(probabilities, valid).mean()) if valid.any() else 1.0


def _likely_sign(image: Batch) -> int:
    """Ice is the uniform surface, so the histogram's long tail is usually water."""
    sample = image[:, ::3, ::3]
    return 1 if (sample * sample * sample).sum() >= 0 else -1


def _settle_polarity(
    segmenter: Segmenter, images: list[Batch], valid: list[NDArray[np.bool_]], options: Options
) -> tuple[list[Batch], list[int]]:
    """Classify each frame with its likely sign, and with the other one too if in doubt."""
    card = segmenter.card
    is_open = options.polarity == "auto" and card.cold_ice
    given = -1 if options.polarity == WARM_ICE else 1
    signs = [_likely_sign(image) if is_open else given for image in images]
    signed = [image if sign > 0 else -image for image, sign in zip(images, signs, strict=True)]
    answers = _probabilities(segmenter, signed, options)
    if not is_open:
        return answers, signs

    sureness = [_sureness(*pair) for pair in zip(answers, valid, strict=True)]
    enough = _SURE_OF_POLARITY if card.network.polarity_head else np.inf
    doubted = [i for i, value in enumerate(sureness) if value < enough]
    others = _probabilities(segmenter, [-signed[i] for i in doubted], options)
    for i, other in zip(doubted, others, strict=True):
        if _sureness(other, valid[i]) > sureness[i]:
            answers[i], signs[i] = other, -signs[i]
    return answers, signs


def _argmax(probabilities: Batch) -> NDArray[np.uint8]:
    """As `argmax(axis=0)`, which NumPy does ten times slower along a short first axis."""
    mask, best = np.zeros(probabilities.shape[1:], np.uint8), probabilities[0]
    for code, plane in enumerate(probabilities[1:], start=1):
        np.maximum(mask, (plane > best).view(np.uint8) * np.uint8(code), out=mask)
        best = np.maximum(best, plane)
    return mask


def _without_ponds(probabilities: Batch, valid: NDArray[np.bool_]) -> Batch:
    """One answer for a whole frame that has no edges, and so no ponds, in it."""
    mean = probabilities[:, valid].mean(axis=1) + np.float32(1e-6)
    mean[POND] = 0
    return np.broadcast_to((mean / mean.sum())[:, None, None], probabilities.shape).copy()


def _conclude(
    card: ModelCard, frame: Batch, valid: NDArray[np.bool_], probabilities: Batch, polarity: str
) -> Classified:
    flags, confidence = [], None
    share_valid = np.count_nonzero(valid) / valid.size
    if share_valid:
        top = _top_probability(probabilities, valid)
        confidence = float(calibrate(top, card.calibration).mean())
        edge = max(edge_strength(band) for band in frame)
        if edge < FEATURELESS_EDGE:
            flags.append("featureless")
        elif top.mean() < card.calibration.familiar:
            flags.append("unfamiliar")
        if edge < EMPTY_EDGE:
            probabilities, confidence, polarity = _without_ponds(probabilities, valid), None, ""
    mask = _argmax(probabilities)
    if share_valid < 1:
        mask[~valid], probabilities[:, ~valid] = NODATA, np.nan
    if 1 - share_valid > MOST_MISSING:
        flags.append("missing")
    return Classified(
        mask, probabilities, confidence, polarity if share_valid else "", tuple(flags)
    )


def classify(segmenter: Segmenter, frames: Sequence[Batch], options: Options) -> list[Classified]:
    """Classify (band, row, column) frames in any units. Each result depends on its frame alone."""
    card = segmenter.card
    for frame in frames:
        require_bands(card, len(frame), "The image")
    valid = [np.asarray(np.isfinite(frame).all(axis=0)) for frame in frames]
    images = [normalise(frame, card.normalisation) for frame in frames]
    answers, signs = _settle_polarity(segmenter, images, valid, options)
    is_recorded = card.cold_ice or options.polarity != "auto"
    polarities = [(COLD_ICE if sign > 0 else WARM_ICE) if is_recorded else "" for sign in signs]
    return [_conclude(card, *each) for each in zip(frames, valid, answers, polarities, strict=True)]

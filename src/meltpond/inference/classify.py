"""From frames as they were read to masks: the one path that predicts, evaluates and validates."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.calibration import calibrate
from meltpond.analysis.frames.quality import (
    EMPTY_EDGE,
    FEATURELESS_EDGE,
)
from meltpond.analysis.screening.screen import Rules, Screened
from meltpond.classes import NODATA, POND
from meltpond.errors import ConfigError, ModelError, suggest
from meltpond.inference.stitcher import by_pixels, stitch, with_symmetries
from meltpond.io.frames import NO_INFO, FrameInfo
from meltpond.io.windows import LARGEST_WHOLE_PIXELS
from meltpond.models.card import ModelCard
from meltpond.models.segmenter import Batch, Segmenter
from meltpond.tasks.lookup import task_of
from meltpond.transforms.normalisation import Scene
from meltpond.transforms.preparation import PreparedFrame, prepare_frame
from meltpond.transforms.resampling import resize
from meltpond.versioning import added

COLD_ICE, WARM_ICE = "cold-ice", "warm-ice"
POLARITIES = ("auto", COLD_ICE, WARM_ICE)
_LARGEST_UNTILED_PIXELS = 1024 * 1024  # for a full-sized network, which then takes 0.5 GB
_DEFAULT_TILE = 768
# A network with a polarity head is never this sure of a frame that it takes for inverted.
_SURE_OF_POLARITY = 0.88


@dataclass(frozen=True)
class Options:
    """How frames are classified.

    `polarity` says whether ice is colder or warmer than water in thermal imagery, and
    `full_scale` which value is full brightness in optical imagery. `pixel_size_m` replaces the
    pixel size that the file gives. Without `repair`, no pixel is taken for spoiled.
    """

    tile: int | None = None
    tta: bool = False
    polarity: str = "auto"
    full_scale: float | None = None
    _: KW_ONLY
    pixel_size_m: float | None = added(None)
    repair: bool = added(True)

    def __post_init__(self) -> None:
        if self.tile is not None and self.tile < 32:
            raise ConfigError(f"A tile of {self.tile} pixels is too small. Use 32 or more.")
        if self.full_scale is not None and not 0 < self.full_scale < np.inf:
            raise ConfigError("--full-scale must be above 0, such as 255, 2047 or 10000.")
        if self.pixel_size_m is not None and not 0 < self.pixel_size_m < np.inf:
            raise ConfigError("--pixel-size must be above 0, in metres.")
        if self.polarity not in POLARITIES:
            raise ConfigError(
                f"No polarity '{self.polarity}'. {suggest(self.polarity, POLARITIES)}"
            )

    def applied_to(self, info: FrameInfo) -> FrameInfo:
        """What is known of a frame, with the pixel size that the user gave."""
        return replace(info, pixel_size_m=self.pixel_size_m) if self.pixel_size_m else info


@dataclass(frozen=True)
class Classified:
    """One frame's result. `confidence` is the share of its pixels expected to be right.

    `screened` is the frame as it was classified, with its spoiled pixels.
    """

    mask: NDArray[np.uint8]
    probabilities: NDArray[np.float32]
    confidence: float | None
    polarity: str
    flags: tuple[str, ...]
    screened: Screened | None = field(default=None, repr=False)


def require_bands(card: ModelCard, bands: int, name: object) -> None:
    if bands != card.bands:
        raise ModelError(f"{name}: {task_of(card).band_advice(card.bands, bands)}")


def _default_tile(card: ModelCard, pixels: int) -> int | None:
    if card.kind == "forest":
        return None
    is_small = card.network.architecture == "small"
    limit = LARGEST_WHOLE_PIXELS if is_small else _LARGEST_UNTILED_PIXELS
    return card.tile or (_DEFAULT_TILE if pixels > limit else None)


def _probabilities(
    segmenter: Segmenter, views: Sequence[PreparedFrame], options: Options
) -> list[Batch]:
    """Frames go through together if they are alike and small, and otherwise tile by tile."""
    shapes = {view.valid.shape for view in views}
    if len(shapes) != 1:
        return [_probabilities(segmenter, [view], options)[0] for view in views]
    rows, columns = shapes.pop()
    views = [view.with_extra_bands(segmenter.card.spec.features) for view in views]
    if segmenter.card.is_pixelwise:
        return [by_pixels(segmenter, view.image) for view in views]
    tile = options.tile or _default_tile(segmenter.card, rows * columns)

    def stitched(view: PreparedFrame, size: int) -> Batch:
        def of_tiles(tiles: Batch) -> Batch:
            return segmenter(tiles, [view.scene] * len(tiles))

        return np.asarray(stitch(of_tiles, view.image, size, options.tta))

    def whole(images: Batch) -> Batch:
        return segmenter(images, [view.scene for view in views])

    if tile is not None and tile < max(rows, columns):
        return [stitched(view, tile) for view in views]
    images = views[0].image[None] if len(views) == 1 else np.stack([v.image for v in views])
    return list((with_symmetries(whole) if options.tta else whole)(images))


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
    segmenter: Segmenter, views: Sequence[PreparedFrame], options: Options
) -> tuple[list[Batch], list[int]]:
    """Classify each frame with its likely sign, and with the other one too if in doubt."""
    card = segmenter.card
    is_open = options.polarity == "auto" and card.cold_ice
    given = -1 if options.polarity == WARM_ICE else 1
    signs = [_likely_sign(view.image) if is_open else given for view in views]
    signed = [view.signed(sign) for view, sign in zip(views, signs, strict=True)]
    answers = _probabilities(segmenter, signed, options)
    if not is_open:
        return answers, signs
    sureness = [_sureness(answer, view.valid) for answer, view in zip(answers, views, strict=True)]
    has_head = card.kind == "network" and card.network.polarity_head
    doubted = [i for i, sure in enumerate(sureness) if not has_head or sure < _SURE_OF_POLARITY]
    others = _probabilities(segmenter, [signed[i].signed(-1) for i in doubted], options)
    for i, other in zip(doubted, others, strict=True):
        if _sureness(other, views[i].valid) > sureness[i]:
            answers[i], signs[i] = other, -signs[i]
    return answers, signs


def _argmax(probabilities: Batch) -> NDArray[np.uint8]:
    """As `argmax(axis=0)`, which NumPy does ten times slower along a short first axis."""
    mask, best = np.zeros(probabilities.shape[1:], np.uint8), probabilities[0]
    for code, plane in enumerate(probabilities[1:], start=1):
        np.maximum(mask, (plane > best).view(np.uint8) * np.uint8(code), out=mask)
        best = np.maximum(best, plane)
    return mask


def _without_ponds(probabilities: Batch, valid: NDArray[np.bool_], card: ModelCard) -> Batch:
    """One answer for a whole frame that has no edges, and so no ponds, in it."""
    mean = probabilities[:, valid].mean(axis=1) + np.float32(1e-6)
    mean[card.scheme.codes_of(POND)] = 0
    return np.broadcast_to((mean / mean.sum())[:, None, None], probabilities.shape).copy()


def _is_tested_on(card: ModelCard, pixel_size_m: float | None) -> bool:
    """A map's scale varies by a few per cent, so the ends of the range are given as much."""
    if card.pixel_sizes_m is None or pixel_size_m is None:
        return True
    return 0.95 * card.pixel_sizes_m[0] <= pixel_size_m <= 1.05 * card.pixel_sizes_m[1]


def _conclude(
    card: ModelCard, screened: Screened, view: PreparedFrame, probabilities: Batch, polarity: str
) -> Classified:
    task, flags, confidence, valid = task_of(card), [], None, view.valid
    frame = screened.image
    share_valid = np.count_nonzero(valid) / valid.size
    if share_valid:
        top = _top_probability(probabilities, valid)
        confidence = float(calibrate(top, card.calibration).mean())
        edge = task.contrast(frame)
        if edge < FEATURELESS_EDGE:
            flags.append("featureless")
        elif top.mean() < card.calibration.familiar:
            flags.append("unfamiliar")
        if edge < EMPTY_EDGE and view.scene.pixels <= valid.size:  # in a window it leaves seams
            probabilities = _without_ponds(probabilities, valid, card)
            confidence, polarity = None, ""
    mask = _argmax(probabilities)
    if share_valid < 1:
        mask[~valid], probabilities[:, ~valid] = NODATA, np.nan
    if not flags and task.looks_unfamiliar(frame, mask, view.scene, card):
        flags.append("unfamiliar")
    if task.lacks_data(share_valid):
        flags.append("missing")
    if not _is_tested_on(card, view.scene.info.pixel_size_m):
        flags.append("pixel_size")
    polarity = polarity if share_valid else ""
    return Classified(
        mask, probabilities, confidence, polarity, (*flags, *screened.flags), screened
    )


def screen(
    card: ModelCard, frame: Batch, info: FrameInfo, options: Options, rules: Rules
) -> Screened:
    """A frame with the pixels that cannot be surface repaired or left out."""
    if not options.repair:
        return Screened(frame)
    return task_of(card).screen(frame, info, replace(rules, keeps_objects=card.scheme.is_own))


def classify(
    segmenter: Segmenter,
    frames: Sequence[Batch],
    options: Options,
    infos: Sequence[FrameInfo] = (),
    scene: Scene | None = None,
) -> list[Classified]:
    """Classify (band, row, column) frames in any units. Each result depends on its frame alone.

    Frames that are windows of one large image are given its `scene`.
    """
    card, views, screened = segmenter.card, [], []
    rules = Rules(borders=scene.borders if scene else None)
    if options.polarity != "auto" and not task_of(card).has_polarity:
        raise ConfigError("--polarity is for thermal imagery. Leave it out for an optical model.")
    for frame, info in zip(frames, infos or [NO_INFO] * len(frames), strict=True):
        require_bands(card, len(frame), "The image")
        info = options.applied_to(info)
        screened.append(screen(card, frame, info, options, rules))
        views.append(
            prepare_frame(screened[-1].image, card.normalisation, info, options.full_scale, scene)
        )
    resampled = [view.resampled(card.resample_to_m) for view in views]
    answers, signs = _settle_polarity(segmenter, resampled, options)
    answers = [resize(each, view.valid.shape) for each, view in zip(answers, views, strict=True)]
    is_recorded = card.cold_ice or options.polarity != "auto"
    polarities = [(COLD_ICE if sign > 0 else WARM_ICE) if is_recorded else "" for sign in signs]
    return [
        _conclude(card, *each) for each in zip(screened, views, answers, polarities, strict=True)
    ]

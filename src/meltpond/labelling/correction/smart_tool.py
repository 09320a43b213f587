"""The smart tool: from a click or a stroke of a class to the pixels of the object under it.

A click is evidence for its class. It is just strong enough to overrule the model at the click,
and it fades along the cheapest path from there. A step costs more where the image looks different,
where the mask has another class, and in a narrow neck. A pixel changes if the evidence that
reaches it outweighs the model's preference for its present class.
"""

from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph

from meltpond.classes import NODATA, OCEAN, POND, SURFACE, ClassScheme
from meltpond.transforms.normalisation import normalise

Mask = NDArray[np.uint8]
Plane = NDArray[np.float32]
Pixels = NDArray[np.intp]  # (pixel, row and column)

_WINDOW_PX = 110  # from the stroke, at a reach of 1
_PIECE_PX = 128  # a long stroke is corrected piece by piece
_FARTHEST = 2.5  # the cost of a path, beyond which nothing changes
_MARGINS = (-2, 8)  # the model's preference is a log odds, clipped to these
_MARGIN_OF_EDITS = 3
_MARGIN_WITHOUT_MODEL = 1
_WIDEST_PX = 20
_STEPS = np.array([(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x])


@dataclass(frozen=True)
class Weights:
    """The logarithm of a step's cost is the sum of the first five, each times its feature.

    Attributes:
        base: For every step.
        margin: For the model's preference for the present class, above that at the click.
        contrast: For the difference from the image at the click, in standard deviations.
        width: For the logarithm of the distance to the object's side.
        other_class: For a pixel of another class than the one under the click.
        own_class: The logarithm of the cost where the mask has the click's class already.
        surplus: The log odds by which the click overrules the model, in the clicked class.
    """

    base: float
    margin: float
    contrast: float
    width: float
    other_class: float
    own_class: float
    surplus: float


# Pond and ocean look alike, and only their shape separates them. The other classes differ in the
# image. The manual's page on labelling says on which frames these were chosen.
BETWEEN_WATERS = Weights(-2.9, 0.25, 0.5, -0.35, 2.1, -2.5, 2.2)
BETWEEN_OTHERS = Weights(-3.7, 0.3, 2.3, -0.2, 0.4, -2.4, 1.2)


@dataclass(frozen=True)
class Evidence:
    """What is known of a frame before any click.

    Attributes:
        image: The smoothed image in standard deviations, as (band, row, column).
        probabilities: The model's, as (class, row, column), if there is a model.
        prediction: The model's mask, which shows where a person has made changes.
        scheme: The classes.
    """

    image: Plane = field(repr=False)
    probabilities: Plane | None = field(repr=False)
    prediction: Mask = field(repr=False)
    scheme: ClassScheme


def gather_evidence(
    image: Plane,
    probabilities: Plane | None = None,
    prediction: Mask | None = None,
    scheme: ClassScheme = SURFACE,
) -> Evidence:
    """For a (band, row, column) frame in any unit. Without a model, the tool follows the image."""
    smooth = np.stack([cv2.GaussianBlur(band, (0, 0), 1) for band in normalise(image, "robust")])
    if prediction is None:
        prediction = np.full(image.shape[1:], NODATA, np.uint8)
    return Evidence(smooth, probabilities, prediction, scheme)


def path_costs(costs: Plane, seeds: Pixels, limit: float) -> NDArray[np.float64]:
    """The cost of the cheapest path from any seed to each pixel; infinite beyond the limit."""
    walled = np.pad(costs, 1, constant_values=2 * limit)
    count, width = walled.size, walled.shape[1]
    neighbours = (np.arange(count)[:, None] + _STEPS @ (width, 1)).clip(0, count - 1)
    steps = walled.ravel()[neighbours] * np.hypot(*_STEPS.T)
    starts = np.arange(0, neighbours.size + 1, len(_STEPS))
    graph = sparse.csr_matrix((steps.ravel(), neighbours.ravel(), starts), (count, count))
    total = csgraph.dijkstra(graph, indices=(seeds + 1) @ (width, 1), min_only=True, limit=limit)
    return np.asarray(total.reshape(walled.shape)[1:-1, 1:-1])


def _margins(probabilities: Plane | None, classes: Mask, code: int) -> Plane:
    """The model's log odds of each pixel's class against `code`. Unsure stands for any other."""
    if probabilities is None:
        return np.full(classes.shape, _MARGIN_WITHOUT_MODEL, np.float32)
    own = np.take_along_axis(probabilities, np.where(classes == NODATA, 0, classes)[None], 0)[0]
    rival = 1 - own if code == NODATA else probabilities[code]
    margins = np.nan_to_num(np.log((own + 1e-4) / (rival + 1e-4)))
    margins[classes == NODATA] = _MARGIN_WITHOUT_MODEL
    return np.asarray(margins.clip(*_MARGINS), np.float32)


def _weights(scheme: ClassScheme, *codes: int) -> Weights:
    surfaces = set(scheme.to_surfaces(np.array(codes, np.uint8)).tolist())
    return BETWEEN_WATERS if surfaces == {POND, OCEAN} else BETWEEN_OTHERS


def _correct_window(
    evidence: Evidence, mask: Mask, seeds: Pixels, code: int, earlier: Pixels, reach: float
) -> NDArray[np.bool_]:
    at = tuple(seeds.T)
    is_blank, is_edited = mask == NODATA, mask != evidence.prediction
    classes = np.where(is_blank, evidence.prediction, mask)
    clicked = int(np.bincount(classes[at]).argmax())
    is_clicked, weights = classes == clicked, _weights(evidence.scheme, clicked, code)

    margins = _margins(evidence.probabilities, classes, code)
    if is_edited[at].mean() < 0.5:  # a person's work is not undone by a click elsewhere
        margins[is_edited] = margins[is_edited].clip(min=_MARGIN_OF_EDITS)
    margin = max(float(np.median(margins[at])), 0)
    usual = np.median(evidence.image[:, *at], axis=1)[:, None, None]
    contrast = np.sqrt(np.square(evidence.image - usual).mean(axis=0)).clip(max=2)
    body = (is_clicked | (classes == code)).view(np.uint8)
    width = cv2.distanceTransform(body, cv2.DIST_L2, 3).clip(1, _WIDEST_PX)
    log_costs = (
        weights.base
        + weights.margin * (margins - margin)
        + weights.contrast * contrast
        + weights.width * np.log(width)
        + weights.other_class * ~is_clicked
    )
    costs = np.exp(np.where(mask == code, weights.own_class, log_costs)).astype(np.float32) / reach

    distances = path_costs(costs, seeds, _FARTHEST)
    strength = (margin + weights.surplus * is_clicked) * np.exp(-np.square(distances))
    changed = np.isfinite(distances) & (strength > margins) & (mask != code)
    changed &= is_blank == (is_blank[at].mean() > 0.5)
    for kept in set(mask[tuple(earlier.T)].tolist()) - {code}:
        rivals = earlier[mask[tuple(earlier.T)] == kept]
        changed &= (mask != kept) | (distances < path_costs(costs, rivals, _FARTHEST))
    changed[at] = True
    return np.asarray(changed)


def _stroke_pixels(corners: Pixels) -> Pixels:
    lines = [
        np.linspace(start, end, np.abs(end - start).max() + 1).round()
        for start, end in zip(corners, [*corners[1:], corners[-1]], strict=True)
    ]
    return np.concatenate(lines).astype(np.intp)


def correct(
    evidence: Evidence,
    mask: Mask,
    stroke: ArrayLike,
    code: int,
    earlier: ArrayLike = (),
    reach: float = 1.0,
) -> NDArray[np.bool_]:
    """Find the pixels that a click or a stroke gives a class.

    Args:
        evidence: The frame, from `gather_evidence`.
        mask: The present class codes. It is not changed.
        stroke: The (row, column) of a click, or of each corner of a stroke.
        code: The class to give.
        earlier: The (row, column) of earlier clicks. Each keeps the pixels that are nearer to it.
        reach: A factor on how far the correction spreads.

    Returns:
        True for each pixel that changes.
    """
    pixels = _stroke_pixels(np.asarray(stroke, np.intp).reshape(-1, 2))
    pixels = pixels[mask[tuple(pixels.T)] != code]
    kept = np.asarray(earlier, np.intp).reshape(-1, 2)
    changed, border = np.zeros(mask.shape, bool), round(_WINDOW_PX * max(1.0, reach) ** 0.75)
    _, piece_of = np.unique((pixels - pixels[:1]) // _PIECE_PX, axis=0, return_inverse=True)
    for seeds in (pixels[piece_of == piece] for piece in np.unique(piece_of)):
        low, high = (seeds.min(axis=0) - border).clip(0), seeds.max(axis=0) + border + 1
        window = np.s_[..., low[0] : high[0], low[1] : high[1]]
        part = Evidence(
            image=evidence.image[window],
            probabilities=None
            if evidence.probabilities is None
            else evidence.probabilities[window],
            prediction=evidence.prediction[window],
            scheme=evidence.scheme,
        )
        near = kept[((kept >= low) & (kept < high)).all(axis=1)]
        changed[window] |= _correct_window(part, mask[window], seeds - low, code, near - low, reach)
    return changed

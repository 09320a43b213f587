"""`plot`: an image beside its mask, with a legend."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from meltpond.classes import FOREST, NODATA, SURFACE, ClassScheme, find_scheme
from meltpond.errors import InputError
from meltpond.models.card import read_card
from meltpond.models.loading import Model, find_model
from meltpond.own_classes import ClassList, own_scheme
from meltpond.report.figures import class_keys
from meltpond.transforms.exposure import guess_full_scale
from meltpond.transforms.normalisation import to_grey


def visible_picture(image: NDArray[np.float32]) -> NDArray[np.uint8]:
    """A (band, row, column) image as grey levels, or as (row, column, 3) colours."""
    if len(image) < 3 or np.array_equal(image[0], image[2], equal_nan=True):
        return to_grey(image[:1])
    rgb = np.nan_to_num(image[[4, 2, 1]] if len(image) == 8 else image[:3])
    white = max(float(np.percentile(rgb, 99.5)), 0.25 * guess_full_scale(rgb))
    return np.asarray(np.moveaxis(rgb * (240 / white), 0, -1).clip(0, 255), np.uint8)


def _as_array(values: Any) -> Any:
    return np.ma.asanyarray(values.detach().cpu() if hasattr(values, "detach") else values)


def _bands_first(image: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.float32]:
    values = np.ma.filled(_as_array(image).astype(np.float32), np.nan)
    while values.ndim > 3 and len(values) == 1:
        values = values[0]
    if values.ndim in (2, 3) and values.shape[-2:] == shape:
        return np.asarray(values.reshape(-1, *shape))
    if values.ndim == 3 and values.shape[:2] == shape:
        return np.asarray(np.moveaxis(values, -1, 0))
    raise InputError(
        f"The image has the shape {values.shape} and the mask {shape}. Give one frame and its mask."
    )


def _codes(mask: ArrayLike) -> NDArray[np.uint8]:
    values = np.nan_to_num(np.ma.filled(_as_array(mask).astype(np.float32), NODATA), nan=NODATA)
    while values.ndim > 2 and len(values) == 1:
        values = values[0]
    if values.ndim != 2 or not np.isin(values, np.arange(256)).all():
        raise InputError(
            f"The mask, of shape {values.shape}, is not one frame of class codes. Give one frame; "
            "for probabilities, give their argmax(0)."
        )
    return np.asarray(values, np.uint8)


def _scheme(mask: ArrayLike, codes: NDArray[np.uint8], classes: Any, model: Any) -> ClassScheme:
    if classes is not None:
        scheme = own_scheme(classes)
    elif model is not None:
        is_named = isinstance(model, str | PathLike)
        scheme = (read_card(find_model(model)) if is_named else model.card).scheme
    else:
        scheme = find_scheme(getattr(mask, "attrs", {}).get("meltpond_scheme")) or SURFACE
    if (highest := int(codes[codes != NODATA].max(initial=0))) >= len(scheme):
        raise InputError(
            f"The mask has the code {highest}, but the classes are {scheme.legend}. Give the "
            f"model= or the classes= that it was made with, such as model='ossp-summer' for "
            f"{FOREST.classes[-2]} and {FOREST.classes[-1]}."
        )
    return scheme


def plot(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    classes: ClassList | ClassScheme | None = None,
    model: str | Path | Model | None = None,
    axes: Sequence[Axes] | None = None,
    title: str | None = None,
) -> Figure:
    """Draw an image and its mask side by side, with a legend of the classes.

    Args:
        image: One frame, of shape (row, column), (band, row, column) or (row, column, band).
            One band is drawn in grey, with warm as bright, and three or more in colour.
            It may be a NumPy array, an xarray `DataArray` or a tensor.
        mask: Class codes of shape (row, column), with 255 for no data.
        classes: The classes of the mask, as a list like that of a config, or as a scheme.
            The default is pond, ice and ocean. A mask from `to_xarray` knows its own classes.
        model: The model that made the mask, or its name or folder, in place of `classes`.
        axes: Two matplotlib axes to draw into. By default a new figure is made.
        title: A title for the image.

    Returns:
        The figure. A notebook shows it, and `savefig` saves it.

    Raises:
        InputError: If the shapes differ, or the mask has a code that no class has.
    """
    codes = _codes(mask)
    bands, scheme = _bands_first(image, codes.shape), _scheme(mask, codes, classes, model)
    if axes is None:
        from matplotlib import pyplot

        height = 3.3 * float(np.clip(codes.shape[0] / codes.shape[1], 0.4, 1.6)) + 0.4
        _, axes = pyplot.subplots(1, 2, figsize=(8, height), layout="constrained")
        # A notebook would show an open figure a second time. A script needs it for `show`.
        if "inline" in pyplot.get_backend():
            pyplot.close()
    if np.shape(np.asarray(axes, object)) != (2,):
        raise InputError("`axes` must be two axes, as from plt.subplots(1, 2).")
    left, right = axes
    left.imshow(visible_picture(bands), cmap="gray", vmin=0, vmax=255)
    right.imshow(np.array(scheme.palette, np.uint8)[codes], interpolation="nearest")
    left.set_title("Image" if title is None else title, parse_math=False)
    right.set_title("Classes")
    for each in axes:
        each.set(xticks=[], yticks=[])
    keys = class_keys(scheme, with_nodata=bool((codes == NODATA).any()))
    right.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return left.figure.figure

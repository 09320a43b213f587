"""Batches for a frozen encoder: patches of a few fixed views of each frame, with their features.

Each view is encoded once, when it is first drawn. After that, a step costs only the decoder.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from meltpond.errors import ConfigError
from meltpond.models.networks.foundation.encoders import FoundationEncoder
from meltpond.models.networks.foundation.feature_cache import stored_features
from meltpond.models.networks.foundation.network import FoundationNetwork
from meltpond.models.segmenter import SIDE_MULTIPLE
from meltpond.training.data.batches import Batches, TrainingBatch
from meltpond.transforms.augmentation import Augmenter
from meltpond.transforms.patches import Patch, cut, random_crop

_LARGEST_VIEW = 512
_MOST_HELD = 1000  # views in memory, of about 1 MB each; their features are in files
_UPRIGHT_PER_INVERTED = 10


@dataclass(frozen=True)
class View:
    """A square of a frame, and the encoder's (channel, row, column) feature maps of it."""

    patch: Patch
    features: Sequence[NDArray[np.float16]]

    def crop(self, size: int, rng: np.random.Generator) -> "View":
        """A random square of it, on the grid of the coarsest feature map."""
        side = self.patch[0].shape[-1]
        last = (side - size) // SIDE_MULTIPLE
        # Drawing beyond the view and clamping shows its edges about as often as its middle.
        top, left = rng.integers(-1, last + 2, 2).clip(0, last) * SIDE_MULTIPLE
        features = []
        for level in self.features:
            row, column, length = (n * level.shape[-1] // side for n in (top, left, size))
            features.append(level[:, row : row + length, column : column + length])
        return View(cut(self.patch, (top, left), size), features)


def frozen_encoder(network: nn.Module) -> FoundationEncoder:
    """The encoder whose features may be cached, because training never changes them."""
    if not isinstance(network, FoundationNetwork) or network.encoder.tuning != "frozen":
        raise ConfigError(
            "patches.cached_views needs model=sam2 or model=dinov2, with "
            "model.network.tuning=frozen. Otherwise set it to 0."
        )
    return network.encoder.eval()


@dataclass(frozen=True)
class ViewEncoder:
    """A frozen encoder on its device, and the folder that keeps its features."""

    encoder: FoundationEncoder
    folder: Path | None

    def encode(self, patch: Patch) -> View:
        image = torch.from_numpy(patch[0]).to(next(self.encoder.buffers()).device)
        with torch.no_grad():
            name = self.encoder.source.sha256
            levels = stored_features(self.encoder.encode, name, image, self.folder)
        return View(patch, [level[0].numpy() for level in levels])


class CachedBatches(Batches):
    """A labelled frame has `patches.cached_views` views. Any other frame has one."""

    def __init__(self, views: ViewEncoder, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._views = views
        self._held: dict[tuple[int, ...], View] = {}

    def _square(self, frame: Patch, number: int, sign: int) -> Patch:
        """A view depends only on its frame and the seed, so folds share their features."""
        image, _ = frame
        side = min(*image.shape[1:], _LARGEST_VIEW) // SIDE_MULTIPLE * SIDE_MULTIPLE
        side = max(side, self.config.patches.size)
        if number == 0 and image.shape[1:] == (side, side):
            return image * np.float32(sign), frame[1]
        rng = np.random.default_rng([self.config.seed, zlib.crc32(image.tobytes()), number])
        square = random_crop(frame, replace(self.config.patches, size=side), rng)
        square = self._with_water_contrast(square, rng, may_reverse=sign > 0)
        image, mask = Augmenter(self.config.augmentation, side)(*square, rng)
        return image * np.float32(sign), mask

    def _view(self, rng: np.random.Generator, sign: int) -> View:
        pool = self._pool(rng)
        count = self.config.patches.cached_views if pool is self._own else 1
        count = count if sign > 0 else -(-count // _UPRIGHT_PER_INVERTED)
        index, number = int(rng.integers(len(pool))), int(rng.integers(count))
        if (view := self._held.get(key := (id(pool), index, number, sign))) is None:
            view = self._views.encode(self._square(pool[index][0], number, sign))
            if len(self._held) < _MOST_HELD:
                self._held[key] = view
        return view.crop(self.config.patches.size, rng)

    def batch(self, step: int, rank: int = 0, devices: int = 1) -> TrainingBatch:
        positions = self._positions(step, rank, devices)
        views = [self._view(self._step_rng(position), 1) for position in positions]
        inverts = self._inverts(step, [view.patch for view in views])
        if inverts:
            views = [*(views[:-1] or views), self._view(self._step_rng(positions[-1]), -1)]
        levels = zip(*(view.features for view in views), strict=True)
        batch = self._stacked([view.patch for view in views], inverts)
        return replace(batch, encoded=tuple(np.stack(level) for level in levels))

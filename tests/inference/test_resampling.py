import numpy as np
import pytest

from meltpond.classes import NODATA, OCEAN
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.preparation import prepare
from meltpond.inference.classify import Options, classify
from meltpond.io.frames import FrameInfo
from meltpond.models.card import ModelCard, NetworkSpec

WATER = np.zeros((48, 64), bool)
WATER[:, 40:] = True


class WarmIsOcean:
    card = ModelCard(NetworkSpec("small", "resnet18"), 1, "zscore", resample_to_m=(0.5, 0.8))

    def __call__(self, images, scenes=()):
        self.shape = images.shape[2:]
        is_warm = images > 0.25
        return np.concatenate([0 * images, ~is_warm, is_warm], axis=1, dtype="f4")


@pytest.mark.parametrize(
    ("pixel_size_m", "shape"),
    [(None, (48, 64)), (0.6, (48, 64)), (0.25, (24, 32)), (1.2, (72, 96)), (30, (96, 128))],
)
def test_a_frame_is_resampled_alike_for_prediction_and_training(pixel_size_m, shape):
    frame, info, segmenter = (
        WATER[None].astype("f4"),
        FrameInfo(pixel_size_m=pixel_size_m),
        WarmIsOcean(),
    )
    frame[0, 0, 0] = np.nan
    (result,) = classify(segmenter, [frame], Options(), [info])
    assert segmenter.shape == shape
    assert np.array_equal(result.mask == OCEAN, WATER)
    assert np.argwhere(result.mask == NODATA).tolist() == [[0, 0]]

    labelled = LabelledFrame("", frame, result.mask, info=info)
    (image, mask), _ = prepare(labelled, "zscore", False, resample_to_m=(0.5, 0.8))
    assert image.shape[1:] == mask.shape == shape
    assert np.array_equal(mask == OCEAN, image[0] > 0.25)

"""What every network must do: train a step, be saved and loaded, predict an odd size, export."""

import numpy as np
import pytest
import segmentation_models_pytorch as smp
from builders import scenes

import meltpond

VIT = "tu-test_vit"  # timm's smallest vision transformer
ALL = [(name, "resnet18") for name in (*smp.MODEL_ARCHITECTURES_MAPPING, "attention_unet")]
ALL += [("dpt", VIT), ("attention_unet", "tu-test_resnet")]


@pytest.mark.slow
@pytest.mark.parametrize(("architecture", "encoder"), ALL)
def test_a_network_trains_is_stored_predicts_and_exports(tmp_path, architecture, encoder):
    settings = {"model.architecture": architecture, "model.encoder": encoder}
    settings |= {"model.weights": "none", "model.dropout": 0.1, "cv.folds": 0}
    settings |= {"patches.size": 128, "patches.stride": 128, "patches.batch_size": 2}
    settings |= {"trainer.epochs": 1, "trainer.device": "cpu", "trainer.precision": "32-true"}
    frames = list(zip(*scenes(2, (128, 128)), strict=True))
    run = meltpond.train(output=tmp_path, overrides=settings, dataset=frames)
    assert run.summary["steps"] == 1

    def probabilities(backend):
        model = meltpond.load_model(tmp_path, backend=backend)
        return meltpond.segment(scenes(1, (75, 141))[0][0], model, probabilities=True)

    original = probabilities("torch")
    assert original.shape == (3, 75, 141)
    assert np.allclose(original.sum(axis=0), 1, atol=1e-5)
    run.export()
    assert np.allclose(probabilities("onnx"), original, atol=2e-3)

import json
import shutil

import numpy as np
import onnx
import pytest
from builders import scenes

import meltpond
from meltpond.io.files import sha256
from meltpond.models.loading import SHIPPED
from meltpond.models.runtimes.onnx_runtime import PROBE_KEY


@pytest.fixture
def model(tmp_path):
    return shutil.copytree(SHIPPED / "tir", tmp_path / "model")


def edit_card(folder, change):
    card = json.loads((folder / "model.json").read_text())
    change(card)
    (folder / "model.json").write_text(json.dumps(card))


def test_an_exported_model_agrees_with_the_original_at_any_size(cli, model, flight):
    edit_card(model, lambda card: card.update(compiled={}))
    assert (
        "(torch on cpu)"
        in cli("predict", flight, "-o", "a", "--model", model, "--device", "cpu").err
    )
    assert cli("predict", flight, "-o", "b", "--model", model, "--backend", "onnx").is_refusal(
        "export"
    )
    done = cli("export", model, "--int8", "--data", "synthetic")
    assert "onnx: agrees with the original on 100.00%" in done.out
    assert "(onnx" in cli("predict", flight, "-o", "b", "--model", model, "--device", "cpu").err
    for shape in ((20, 30), (200, 333)):
        frames = scenes(2, shape)[0]
        original, compiled, int8 = (
            meltpond.segment(frames, meltpond.load_model(model, "cpu", backend))
            for backend in ("torch", "onnx", "onnx-int8")
        )
        assert (compiled == original).mean() > 0.999
    assert (int8 == original).mean() > 0.97


def test_a_backend_that_computes_wrongly_here_is_passed_over(cli, model, flight):
    path = model / "model-int8.onnx"
    graph = onnx.load(path)
    onnx.helper.set_model_props(graph, {PROBE_KEY: "ff" * 768})
    onnx.save(graph, path)
    edit_card(model, lambda card: card["compiled"]["onnx-int8"].update(sha256=sha256(path)))
    done = cli("predict", flight, "-o", "out", "--model", model, "--device", "cpu")
    assert "computes other results on this processor" in done.err
    assert "(onnx on cpu)" in done.err


def test_a_damaged_or_newer_model_folder_is_refused(cli, model, flight):
    arguments = ["predict", flight, "-o", "out", "--model", model, "--backend", "torch"]
    (model / "weights.safetensors").write_bytes(b"cut short")
    assert cli(*arguments).is_refusal("weights.safetensors", "Restore")
    edit_card(model, lambda card: card.pop("bands"))
    assert cli(*arguments).is_refusal("model.json", "damaged")
    edit_card(model, lambda card: card.update(format_version=99))
    assert cli(*arguments).is_refusal("format version 99", "Upgrade")


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides", [["model=unet", "model.encoder=resnet18", "cv.folds=0"], ["cv.final=ensemble"]]
)
def test_unets_and_ensembles_compile_too(cli, overrides):
    brief = [
        "data.scenes=2",
        "data.scene_size=64",
        "trainer.epochs=1",
        "trainer.pixels_per_epoch=1",
    ]
    assert cli("train", "+experiment=demo", *brief, *overrides, "hydra.run.dir=run").status == 0
    assert cli("export", "run", "--int8").status == 0
    batch = np.random.default_rng(0).normal(size=(1, 1, 90, 150)).astype("f4")
    original, compiled = (meltpond.load_model("run", "cpu", b)(batch) for b in ("torch", "onnx"))
    assert np.abs(original - compiled).mean() < 1e-4  # barely trained, it has very steep logits

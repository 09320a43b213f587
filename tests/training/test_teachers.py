"""Foundation encoders, ensembles of unlike models, and distillation, through the command line."""

import json
import shutil

import numpy as np
import pytest
import torch
from builders import TINY, scenes, write_flight
from conftest import run_main
from safetensors.torch import load_file

from meltpond import load_model
from meltpond.models.card import read_card
from meltpond.models.networks.foundation.encoders import FoundationEncoder, Sam2Encoder
from meltpond.training.config.composition import plan_jobs

SAM = [
    *(each for each in TINY if "widths" not in each),
    "model=sam2",
    "model.network.widths=[8,8,8,8]",
    "trainer.epochs=1",
    "patches.cached_views=1",
]
IMAGES = np.random.default_rng(0).normal(size=(1, 1, 64, 64)).astype("f4")


class PooledColours(torch.nn.Module):
    """Stands in for SAM 2's backbone, with feature maps of the same shapes."""

    calls = 0

    def __init__(self):
        super().__init__()
        widths = Sam2Encoder.channels.items()
        self.layers = torch.nn.ModuleList(torch.nn.Conv2d(3, c, 1, stride) for stride, c in widths)

    def forward_intermediates(self, colours, **_):
        PooledColours.calls += 1
        return [layer(colours) for layer in self.layers]


def published(encoder):
    for weight in encoder.backbone.buffers():
        weight.copy_(torch.arange(weight.numel()).sin().view(weight.shape))
    return encoder


@pytest.fixture(scope="module", autouse=True)
def small_encoder():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Sam2Encoder, "_build", lambda _: PooledColours())
        patch.setattr(FoundationEncoder, "load_published", published)
        yield


@pytest.fixture(scope="module")
def sam_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sam")
    cache = f"trainer.feature_cache={folder / 'features'}"
    assert run_main(["train", *SAM, cache, f"hydra.run.dir={folder / 'run'}"]) == 0
    return folder / "run"


@pytest.fixture(scope="module")
def ensemble_run(tmp_path_factory, sam_run, tiny_run):
    folder = tmp_path_factory.mktemp("ensemble") / "run"
    assert run_main([*ensemble_of(sam_run, tiny_run), f"hydra.run.dir={folder}"]) == 0
    return folder


def ensemble_of(*members):
    own = [each for each in TINY if "widths" not in each]
    return ["train", *own, "model=ensemble", f"model.members=[{','.join(map(str, members))}]"]


def weights(folder):
    return read_card(folder / "model").weights_sha256


def test_a_frozen_encoder_is_not_stored_and_needs_no_trust(sam_run):
    assert not [key for key in load_file(sam_run / "model/weights.safetensors") if "encoder" in key]
    model = load_model(sam_run)
    assert model.card.started_from == "facebook/sam2.1-hiera-tiny"
    assert model(IMAGES).shape == (1, 3, 64, 64)


def test_cached_features_spare_the_encoder_and_give_the_same_model(cli, sam_run, tmp_path):
    shutil.copytree(sam_run.parent / "features", "features")
    before = PooledColours.calls
    cli("train", *SAM, "trainer.feature_cache=features", "cv.final=none", "hydra.run.dir=again")
    assert PooledColours.calls - before == 2  # only to try which sizes the network takes
    assert weights(tmp_path / "again/fold1") == weights(sam_run / "fold1")


def test_features_in_the_runs_own_folder_are_deleted_at_its_end(cli, sam_run, tmp_path):
    assert cli("train", *SAM, "cv.folds=0", "hydra.run.dir=run").status == 0
    assert weights(tmp_path / "run") == weights(sam_run)
    assert not list(tmp_path.rglob("*-v1-*"))


def test_features_of_an_encoder_that_learns_cannot_be_cached(cli):
    assert cli("train", *SAM, "model.network.tuning=full").is_refusal("tuning=frozen")
    assert cli("train", *TINY, "patches.cached_views=2").is_refusal("model=sam2")


def test_an_ensemble_averages_its_members_models_of_each_fold(ensemble_run, sam_run, tiny_run):
    def classes(folder):
        network = load_model(folder, backend="torch").network
        return network(torch.from_numpy(IMAGES))[:, :3].softmax(dim=1)

    for name in ("fold1", "model"):
        expected = (classes(sam_run / name) + classes(tiny_run / name)) / 2
        assert torch.allclose(classes(ensemble_run / name), expected, atol=1e-5)
    assert json.loads((ensemble_run / "summary.json").read_text())["cv"]["frames"] == 4
    assert read_card(ensemble_run / "fold0/model").seen_frames == (
        read_card(tiny_run / "fold0/model").seen_frames
    )


def test_members_that_have_seen_validation_frames_or_differ_are_refused(cli, tiny_run, tmp_path):
    leaky = cli(*ensemble_of(tiny_run, tiny_run / "model"), "hydra.run.dir=run")
    assert leaky.is_refusal("which the ensemble is scored on")
    unlike = cli(*ensemble_of(tiny_run, "optical"), "hydra.run.dir=run")
    assert unlike.is_refusal("differs from", "bands")
    assert not (tmp_path / "run").exists()


def test_code_that_a_member_names_is_not_run_unasked(cli, ensemble_run, flight, tmp_path):
    card = shutil.copytree(ensemble_run / "model", tmp_path / "model") / "model.json"
    content = json.loads(card.read_text())
    content["network"]["ensemble"][0]["part"]["_target_"] = "mine.Network"
    card.write_text(json.dumps(content))
    refused = cli("predict", flight, "--model", "model", "-o", "out")
    assert refused.is_refusal("mine.Network", "--trust-code")


def test_a_student_distils_from_and_starts_from_models_of_its_own_fold(
    cli, ensemble_run, tiny_run, tmp_path
):
    write_flight(tmp_path / "f.nc", scenes(8, (96, 96))[0])  # the first five are the labelled set's
    student = ["train", *TINY, "trainer.epochs=1", "cv.final=none", "data.unlabelled=f.nc"]
    student += ["self_training.soft_weight=1", "self_training.tta=false", "model.match_folds=true"]
    given = [f"self_training.teacher={ensemble_run}", f"model.weights={tiny_run}"]
    assert cli(*student, *given, "hydra.run.dir=run").status == 0
    card = read_card(tmp_path / "run/fold1/model")
    start = read_card(tiny_run / "fold1/model")
    assert card.started_from.startswith(f"model {start.hash[:12]}")
    assert set(card.seen_frames.values()) == set(start.seen_frames.values())
    assert card.trained_on["model_labelled_frames"] == 3
    summary, earlier = (
        json.loads((f / "summary.json").read_text()) for f in (tmp_path / "run", tiny_run)
    )
    assert summary["before"]["cv"]["confusion"] == earlier["cv"]["confusion"]

    leaky = [given[0], f"model.weights={tiny_run / 'model'}"]
    assert cli(*student, *leaky, "hydra.run.dir=a").is_refusal("the new model is scored on")
    leaky = [f"self_training.teacher={ensemble_run / 'model'}", given[1]]
    assert cli(*student, *leaky, "hydra.run.dir=b").is_refusal("its student is scored on")


@pytest.mark.slow
def test_the_steps_of_the_shipped_thermal_models_build_on_each_other(cli, tmp_path):
    write_flight(tmp_path / "f.nc", scenes(2, (96, 96), first_seed=50)[0])
    data = ["data=synthetic", "data.scenes=2", "data.scene_size=96", "cv.folds=0"]
    brief = ["trainer.epochs=1", "trainer.pixels_per_epoch=1", "patches.size=64"]
    steps = {
        "swift": [*brief, "model.weights=none"],
        "sam2": brief,
        "dinov2": [*brief, "model.network.encoder=sam2"],  # only SAM 2 has a stand-in
        "teacher": [],
        "student": [*brief, "data.unlabelled=f.nc"],
        "large": [],
        "shipped": [*brief, "data.unlabelled=f.nc"],
    }
    for name, own in steps.items():
        run = cli("train", f"+experiment=tir/{name}", *data, *own, f"hydra.run.dir=runs/tir_{name}")
        assert run.status == 0, run.err
    card = read_card(tmp_path / "runs/tir_shipped/model")
    assert (card.network.smooth, card.resample_to_m) == (True, (0.5, 0.8))
    assert card.trained_on["model_labelled_frames"] == 2


def test_the_sweep_of_architectures_gives_each_the_same_folds_and_budget():
    configs = [job.config for job in plan_jobs(["+sweep=architectures"], is_sweep=True)[1]]
    assert len({config.network.title for config in configs}) == 6
    assert len({(c.cv, c.patches, c.trainer, c.augmentation, c.loss) for c in configs}) == 1

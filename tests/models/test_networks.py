import pathlib

import numpy as np
import pytest
import torch
import torchvision
from safetensors.torch import save_file

from meltpond.errors import ModelError
from meltpond.models.card import ModelCard, NetworkSpec
from meltpond.models.networks import starting_weights
from meltpond.models.networks.building import build_network
from meltpond.models.networks.starting_weights import apply_weights, find_weights
from meltpond.models.runtimes.torch_runtime import TorchSegmenter, load_network, save_network
from meltpond.models.segmenter import to_probabilities

UNET = NetworkSpec("unet", "resnet34", dropout=0.5)
SMALL = NetworkSpec("small", "resnet18", 0.5, (8, 16), (8,), "cells", polarity_head=True)
SPECS = [
    UNET,
    SMALL,
    NetworkSpec("small", "resnet18", 0.5, (8, 16), (8, 8), polarity_head=True, members=2),
    NetworkSpec("unetplusplus", "resnet18", 0.5),
    NetworkSpec("fpn", "mobilenet_v2", 0.5),
]


@pytest.fixture
def hub(monkeypatch):
    """Stands in for a model hub that has a ResNet18 and nothing else."""
    resnet = torchvision.models.resnet18().eval()

    def download(repository, revision=None):
        if "resnet18" not in repository:
            raise ModelError(f"{repository}: could not be had")
        return resnet.state_dict()

    monkeypatch.setattr(starting_weights, "_download", download)
    return resnet


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.architecture)
def test_every_network_is_a_segmenter_that_survives_its_folder(spec, tmp_path):
    card, network = ModelCard(spec, 2, "zscore"), build_network(spec, 2, 3).eval()
    images = np.random.default_rng(0).normal(size=(2, 2, 45, 70)).astype("f4")
    probabilities = TorchSegmenter(network, card)(images)
    assert probabilities.shape == (2, 3, 45, 70)
    assert np.allclose(probabilities.sum(axis=1), 1, atol=1e-5)
    loaded = load_network(tmp_path, save_network(tmp_path, network, card))
    assert np.array_equal(TorchSegmenter(loaded, card)(images), probabilities)
    batch = torch.ones(2, 2, 64, 64).cumsum(-1)
    assert not torch.equal(network.train()(batch), network(batch))  # dropout is at work


def test_pond_odds_and_doubt_of_the_polarity_reshape_the_probabilities():
    logits = np.log(np.float32([[1, 2, 1, 1e-9], [1, 2, 1, 1e9]])).reshape(2, 4, 1, 1)
    upright, inverted = to_probabilities(logits, ModelCard(SMALL, 1, "zscore", pond_odds=5))
    assert np.allclose(upright.ravel(), [5 / 8, 2 / 8, 1 / 8])
    assert np.allclose(inverted, 1 / 3, atol=0.005)
    assert inverted.argmax() == 0


def test_the_unet_has_the_size_and_the_five_dropouts_of_the_thesis():
    network = build_network(UNET, 1, 3)
    assert 24e6 < sum(weight.numel() for weight in network.parameters()) < 25e6
    assert [m.p for m in network.decoder.modules() if isinstance(m, torch.nn.Dropout)] == [0.5] * 5


def test_a_grown_resnet34_on_one_band_computes_what_the_resnet18_did_on_grey(hub):
    network, grey = build_network(UNET, 1, 3).eval(), torch.randn(1, 1, 64, 64)
    apply_weights(network, find_weights("grown", UNET), UNET, 1)
    expected = torch.nn.Sequential(*list(hub.children())[:-2])(grey.expand(1, 3, 64, 64))
    assert torch.allclose(network.encoder(grey)[-1], expected, atol=1e-3)


def test_the_default_falls_back_to_grown_weights_with_a_warning(hub, monkeypatch):
    warnings = []
    monkeypatch.setattr(starting_weights._log, "warning", warnings.append)
    assert find_weights("auto", UNET).origin.startswith("grown")
    assert "growing" in warnings[0]
    with pytest.raises(ModelError):
        find_weights("imagenet", UNET)


def test_a_small_encoder_of_full_width_is_the_start_of_the_resnet(hub):
    spec = NetworkSpec("small", "resnet18", 0, (64, 128), (8, 8))
    network, image = build_network(spec, 3, 3).eval(), torch.randn(1, 3, 64, 64)
    apply_weights(network, find_weights("imagenet", spec), spec, 3)
    layers = torch.nn.Sequential(
        hub.conv1, hub.bn1, hub.relu, hub.maxpool, hub.layer1[0], hub.layer2[0]
    )
    assert torch.allclose(network.encoder(image)[-1], layers(image), atol=1e-4)


@pytest.mark.parametrize(("name", "save"), [("w.pth", torch.save), ("w.safetensors", save_file)])
def test_weights_come_from_a_local_file_if_they_fit(hub, tmp_path, name, save):
    save(hub.state_dict(), tmp_path / name)
    spec = NetworkSpec("unet", "resnet18")
    network, weights = build_network(spec, 3, 3), find_weights(str(tmp_path / name), spec)
    apply_weights(network, weights, spec, 3)
    assert torch.equal(network.encoder.layer4[1].conv2.weight, hub.layer4[1].conv2.weight)
    with pytest.raises(ModelError, match="do not fit"):
        apply_weights(build_network(UNET, 3, 3), weights, UNET, 3)


def test_a_pickled_object_is_not_loaded(tmp_path):
    torch.save({"conv1.weight": pathlib.PurePosixPath("x")}, tmp_path / "w.pth")
    with pytest.raises(ModelError, match="never loaded"):
        find_weights(str(tmp_path / "w.pth"), UNET)


def test_an_encoder_with_two_first_convolutions_takes_one_band():
    spec = NetworkSpec("unet", "mobileone_s0")
    colour, grey = (build_network(spec, bands, 3).eval() for bands in (3, 1))
    apply_weights(grey, starting_weights.StartingWeights("", colour.encoder.state_dict()), spec, 1)
    image = torch.randn(1, 1, 32, 32)
    assert torch.allclose(
        grey.encoder(image)[1], colour.encoder(image.repeat(1, 3, 1, 1))[1], atol=1e-4
    )

import huggingface_hub
import numpy as np
import pytest
import torch

from meltpond.errors import ModelError
from meltpond.models.networks.ensemble import Ensemble
from meltpond.models.networks.foundation import published
from meltpond.models.networks.foundation.feature_cache import caching_features, through_cache
from meltpond.models.networks.foundation.network import FoundationNetwork
from meltpond.models.networks.small_unet import as_cells, cell_head

IMAGES = torch.from_numpy(np.random.default_rng(0).normal(size=(2, 1, 32, 64)).astype("f4"))


@pytest.mark.parametrize(
    ("encoder", "tuning", "least", "most"),
    [("sam2", "frozen", 0, 0), ("dinov2", "adapters", 2e5, 3e5), ("sam2", "full", 26e6, 28e6)],
)
def test_only_what_the_encoder_learns_is_trained_and_stored(encoder, tuning, least, most):
    network = FoundationNetwork(1, 3, encoder, tuning)
    logits = network(IMAGES)
    assert logits.shape == (2, 3, 32, 64)
    logits.square().mean().backward()
    trained = {name for name, p in network.encoder.named_parameters() if p.grad is not None}
    stored = network.encoder.state_dict()
    assert trained == set(stored)
    assert least <= sum(weight.numel() for weight in stored.values()) <= most


@pytest.fixture
def hub(monkeypatch):
    """Stands in for the hub's client, with an empty cache."""
    monkeypatch.setattr(huggingface_hub, "try_to_load_from_cache", lambda *_, **__: None)
    return lambda download: monkeypatch.setattr(huggingface_hub, "hf_hub_download", download)


def test_offline_the_message_says_what_is_missing_and_how_to_get_it(hub):
    def offline(*_, **__):
        raise ConnectionError("no route")

    hub(offline)
    with pytest.raises(ModelError, match=r"156 MB.*Connect once, or copy the folder models--"):
        published.fetch.__wrapped__(published.SAM2)


def test_a_download_with_another_hash_is_refused(hub, tmp_path):
    (tmp_path / "model.safetensors").write_bytes(b"other weights")
    hub(lambda *_, **__: tmp_path / "model.safetensors")
    with pytest.raises(ModelError, match="SHA-256 differs"):
        published.fetch.__wrapped__(published.SAM2)


def test_each_image_is_encoded_once_and_a_damaged_file_again(tmp_path):
    encoded = []

    def encode(images):
        encoded.append(images)
        return [2 * images]

    with caching_features(tmp_path):
        through_cache(encode, "double", IMAGES)
        (level,) = through_cache(encode, "double", IMAGES.flip(0))
        assert len(encoded) == 2
        assert torch.allclose(level, 2 * IMAGES.flip(0), atol=0.005)
        next(tmp_path.iterdir()).write_bytes(b"cut short")
        through_cache(encode, "double", IMAGES)
    assert (len(encoded), len(list(tmp_path.iterdir()))) == (3, 2)


def test_a_member_with_eight_views_counts_once_and_turns_with_the_image():
    first, second = (torch.nn.Conv2d(1, outputs, 3, padding=1) for outputs in (4, 3))
    alone = Ensemble([first], 3, [8])
    assert torch.allclose(alone(IMAGES.rot90(1, (2, 3))), alone(IMAGES).rot90(1, (2, 3)), atol=1e-5)
    both = Ensemble([first, second], 3, [8, 1])(IMAGES)
    expected = (alone(IMAGES)[:, :3].softmax(1) + second(IMAGES).softmax(1)) / 2
    assert torch.allclose(both[:, :3].softmax(1), expected, atol=1e-5)
    assert torch.allclose(both[:, 3], alone(IMAGES)[:, 3], atol=1e-5)  # the polarity head


def test_the_smooth_head_is_the_mean_of_nine_pixels_in_training_and_in_prediction():
    cells = IMAGES.view(2, 32, 8, 8)
    expected = torch.nn.functional.avg_pool2d(torch.pixel_shuffle(cells, 4), 3, 1, padding=1)
    smoothing = cell_head(1, 2, 4, smooth=True)[1]
    assert torch.allclose(smoothing.train()(cells), expected, atol=1e-6)
    assert torch.allclose(smoothing.eval()(cells), expected, atol=1e-6)


def test_cells_are_in_the_order_of_pixel_unshuffle():
    images = IMAGES.view(2, 2, 16, 64)
    assert torch.equal(as_cells(images), torch.pixel_unshuffle(images, 4))

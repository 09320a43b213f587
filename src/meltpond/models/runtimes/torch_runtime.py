"""Running a network in PyTorch, and keeping its weights in a model folder."""

from collections.abc import Sequence
from pathlib import Path

import torch
from safetensors.torch import load_file, save
from torch import nn

from meltpond.components import TARGET
from meltpond.errors import DeviceError, ModelError
from meltpond.models.card import WEIGHTS_FILE, ModelCard, NetworkSpec, save_model, verified_file
from meltpond.models.networks.building import build_network
from meltpond.models.networks.foundation.encoders import load_published_weights
from meltpond.models.runtimes.devices import choose_device
from meltpond.models.runtimes.hardware import is_out_of_memory
from meltpond.models.segmenter import Batch, run_padded, to_probabilities
from meltpond.models.trust import is_built_in, require_trusted
from meltpond.transforms.normalisation import Scene


class TorchSegmenter:
    """A network as a segmenter; on a CUDA GPU it runs in half precision."""

    def __init__(self, network: nn.Module, card: ModelCard) -> None:
        self.network, self.card = network, card
        self.device = str(next(network.parameters(), torch.empty(0)).device)

    def __call__(self, images: Batch, scenes: Sequence[Scene] = ()) -> Batch:
        return run_padded(self._probabilities, images, self.card.network)

    def _probabilities(self, images: Batch) -> Batch:
        on_cuda = self.device.startswith("cuda")
        try:
            with torch.inference_mode(), torch.autocast("cuda", torch.float16, enabled=on_cuda):
                logits = self.network(torch.from_numpy(images).to(self.device))
        except (RuntimeError, MemoryError) as error:
            if not is_out_of_memory(error):
                raise
            raise DeviceError(
                f"{self.device} ran out of memory. Use a smaller --tile, or --device cpu."
            ) from error
        return to_probabilities(logits.float().contiguous().cpu().numpy(), self.card)


def save_network(folder: Path, network: nn.Module, card: ModelCard) -> ModelCard:
    # The copies untie weights that several layers share, which safetensors refuses.
    state = {key: value.cpu().contiguous().clone() for key, value in network.state_dict().items()}
    return save_model(folder, save(state), card)


def load_network(folder: Path, card: ModelCard) -> nn.Module:
    """The folder's network on the CPU, ready to predict."""
    path = verified_file(folder, WEIGHTS_FILE, card.weights_sha256)
    require_trusted(folder, card.network)
    network = build_network(card.network, card.bands, len(card.scheme))
    try:
        network.load_state_dict(load_file(path))
    except RuntimeError as error:
        raise ModelError(
            f"{path}: does not fit {card.network.title}. Use the code that it was trained with, "
            "or restore the model folder from a copy."
        ) from error
    load_published_weights(network, frozen_only=True)
    return network.eval()


def load_torch(folder: Path, card: ModelCard, device: str) -> TorchSegmenter:
    chosen = choose_device(device)
    try:
        network = laid_out_for(chosen, load_network(folder, card), card.network)
        return TorchSegmenter(network.to(chosen), card)
    except RuntimeError as error:
        if not is_out_of_memory(error):
            raise
        raise DeviceError(
            f"{chosen} has no memory left for the model. Use --device cpu."
        ) from error


def _is_ours(spec: NetworkSpec) -> bool:
    return (not spec.part or is_built_in(spec.part[TARGET])) and all(map(_is_ours, spec.ensemble))


def laid_out_for(
    device: torch.device, network: nn.Module, spec: NetworkSpec | None = None
) -> nn.Module:
    """Put the channels last, where the convolutions of CPUs and of CUDA want them.

    A user's own network is left as it is, because `Tensor.view` fails in that layout.
    """
    if device.type == "mps" or (spec and not _is_ours(spec)):
        return network
    return network.to(memory_format=torch.channels_last)

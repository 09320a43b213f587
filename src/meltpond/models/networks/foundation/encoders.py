"""The image encoders of SAM 2.1 and DINOv2: frozen, with low-rank adapters, or fine-tuned."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from meltpond.models.networks.foundation import published
from meltpond.models.networks.foundation.feature_cache import through_cache

Tuning = Literal["frozen", "adapters", "full"]
Weights = Mapping[str, Tensor]


class LowRankAdapter(nn.Module):
    """A trainable term of low rank that is added to a linear layer's output (Hu et al., 2021)."""

    def __init__(self, layer: nn.Linear, rank: int) -> None:
        super().__init__()
        self.down = nn.Parameter(
            torch.randn(rank, layer.in_features) / math.sqrt(layer.in_features)
        )
        self.up = nn.Parameter(torch.zeros(layer.out_features, rank))

    def forward(self, inputs: Tensor) -> Tensor:
        return functional.linear(functional.linear(inputs, self.down), self.up)


def _add_adapter_output(layer: nn.Module, inputs: tuple[Tensor], output: Tensor) -> Tensor:
    return torch.add(output, layer.get_submodule("adapter")(inputs[0]))


def _freeze(network: nn.Module) -> None:
    """Turn the weights into buffers that are neither trained nor saved."""
    for module in network.modules():
        for name, weight in list(module.named_parameters(recurse=False)):
            delattr(module, name)
            module.register_buffer(name, weight.detach(), persistent=False)


def _renamed(key: str, names: Mapping[str, str]) -> str:
    for old, new in names.items():
        key = key.replace(old, new)
    return key


class FoundationEncoder(nn.Module):
    """Images (batch, band, row, column) to feature maps, from the finest to the coarsest.

    It is built with random weights, and `load_published` fills them in. Only the weights that
    it trains are in its `state_dict`.
    """

    source: ClassVar[published.PublishedWeights]
    channels: ClassVar[dict[int, int]]  # of each feature map, by its stride

    def __init__(self, tuning: Tuning, adapter_rank: int) -> None:
        super().__init__()
        self.tuning = tuning
        self.backbone: Any = self._build()
        if tuning != "full":
            _freeze(self.backbone)
        if tuning == "adapters":
            blocks: Any = self.backbone.blocks
            for block in blocks:
                for layer in (block.attn.qkv, block.attn.proj):
                    layer.adapter = LowRankAdapter(layer, adapter_rank)
                    layer.register_forward_hook(_add_adapter_output)

    def _build(self) -> nn.Module:
        raise NotImplementedError

    def _convert(self, weights: Weights) -> Weights:
        """The published weights under the backbone's names."""
        raise NotImplementedError

    def _feature_maps(self, colours: Tensor) -> list[Tensor]:
        """Each is (batch, row, column, channel)."""
        raise NotImplementedError

    def load_published(self) -> Self:
        """Copy in the published weights, which are downloaded on first use."""
        weights = self._convert(load_file(published.fetch(self.source)))
        for name, tensor in (*self.backbone.named_parameters(), *self.backbone.named_buffers()):
            if ".adapter." not in name:
                tensor.detach().copy_(weights[name])
        return self

    def encode(self, images: Tensor) -> list[Tensor]:
        """The feature maps, each normalised over its channels, without the cache."""
        colours = images[:, :3] if images.shape[1] >= 3 else images[:, :1].expand(-1, 3, -1, -1)
        return [
            functional.layer_norm(level, level.shape[-1:]).permute(0, 3, 1, 2)
            for level in self._feature_maps(colours)
        ]

    def forward(self, images: Tensor) -> list[Tensor]:
        # Training patches never come again, so they are not worth keeping.
        if self.tuning == "frozen" and not self.training:
            return through_cache(self.encode, self.source.sha256, images)
        return self.encode(images)


class Sam2Encoder(FoundationEncoder):
    """SAM 2.1's Hiera-tiny (Ravi et al., 2024)."""

    source = published.SAM2
    channels: ClassVar[dict[int, int]] = {4: 96, 8: 192, 16: 384, 32: 768}

    def _build(self) -> nn.Module:
        import timm

        backbone = timm.create_model("sam2_hiera_tiny", weight_init="skip")
        del backbone.head
        return backbone

    def _convert(self, weights: Weights) -> Weights:
        names = {
            "vision_encoder.backbone.": "",
            "layer_norm": "norm",
            "proj_in": "fc1",
            "proj_out": "fc2",
            "projection": "proj",
        }
        return {_renamed(key, names): value for key, value in weights.items()}

    def _feature_maps(self, colours: Tensor) -> list[Tensor]:
        maps = self.backbone.forward_intermediates(colours, norm=False, intermediates_only=True)
        return [level.permute(0, 2, 3, 1) for level in maps]


class Dinov2Encoder(FoundationEncoder):
    """DINOv2's ViT-S/14 (Oquab et al., 2023). Images are reduced so that a token is 16 pixels."""

    source = published.DINOV2
    channels: ClassVar[dict[int, int]] = {16: 4 * 384}
    _BLOCKS = (2, 5, 8, 11)

    def _build(self) -> nn.Module:
        import timm

        return timm.create_model(
            "vit_small_patch14_dinov2", dynamic_img_size=True, weight_init="skip"
        )

    def _convert(self, weights: Weights) -> Weights:
        names = {
            "embeddings.patch_embeddings.projection": "patch_embed.proj",
            "embeddings.position_embeddings": "pos_embed",
            "embeddings.": "",
            "encoder.layer": "blocks",
            "attention.output.dense": "attn.proj",
            "attention.attention": "attn",
            "layer_scale": "ls",
            "lambda1": "gamma",
            "layernorm": "norm",
        }
        state = {_renamed(key, names): value for key, value in weights.items()}
        for key in [key for key in state if ".query." in key]:
            parts = [state[key.replace("query", part)] for part in ("query", "key", "value")]
            state[key.replace("query", "qkv")] = torch.cat(parts)
        return state

    def _feature_maps(self, colours: Tensor) -> list[Tensor]:
        size = [side // 16 * 14 for side in colours.shape[2:]]
        reduced = functional.interpolate(colours, size, mode="bilinear")
        maps = self.backbone.forward_intermediates(
            reduced, list(self._BLOCKS), norm=True, intermediates_only=True
        )
        return [torch.cat(maps, dim=1).permute(0, 2, 3, 1)]


ENCODERS: dict[str, type[FoundationEncoder]] = {"sam2": Sam2Encoder, "dinov2": Dinov2Encoder}


def foundation_encoders(network: nn.Module) -> list[FoundationEncoder]:
    """The foundation encoders anywhere in a network."""
    return [module for module in network.modules() if isinstance(module, FoundationEncoder)]


def load_published_weights(network: nn.Module, frozen_only: bool = False) -> None:
    """Fill in a network's foundation encoders, or only those that its model folder lacks."""
    for encoder in foundation_encoders(network):
        if not (frozen_only and encoder.tuning == "full"):
            encoder.load_published()

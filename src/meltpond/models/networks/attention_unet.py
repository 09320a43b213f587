"""The attention U-net of Oktay et al. (2018), on any encoder of segmentation-models-pytorch."""

from typing import Any

import segmentation_models_pytorch as smp
from torch import Tensor, nn
from torch.nn import functional


class AttentionGate(nn.Module):
    """Weights each pixel of a skip connection from 0 to 1, by what the coarser features show."""

    def __init__(self, skip_channels: int, gating_channels: int) -> None:
        super().__init__()
        width = max(1, skip_channels // 2)
        self.from_skip = nn.Conv2d(skip_channels, width, 1, bias=False)
        self.from_gating = nn.Conv2d(gating_channels, width, 1)
        self.weight = nn.Sequential(
            nn.BatchNorm2d(width), nn.ReLU(), nn.Conv2d(width, 1, 1), nn.Sigmoid()
        )

    def forward(self, skip: Tensor, gating: Tensor) -> Tensor:
        coarse = functional.interpolate(self.from_gating(gating), size=skip.shape[2:])
        return skip.mul(self.weight(self.from_skip(skip) + coarse))


def _gate_skip(block: Any, inputs: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    gated = block.gate(keywords["skip_connection"], inputs[0])
    return inputs, keywords | {"skip_connection": gated}


class AttentionUnet(smp.Unet):
    """A U-net with an attention gate on every skip connection. It takes `smp.Unet`'s arguments."""

    def __init__(
        self,
        encoder_name: str = "resnet34",
        encoder_weights: str | None = None,
        in_channels: int = 3,
        classes: int = 1,
        **unet_arguments: Any,
    ) -> None:
        super().__init__(
            encoder_name=encoder_name,
            encoder_weights=encoder_weights,
            in_channels=in_channels,
            classes=classes,
            **unet_arguments,
        )
        gating, *skips = self.encoder.out_channels[:0:-1]
        for block, skip in zip(self.decoder.blocks, skips, strict=False):
            if skip:  # a transformer has no features at half resolution
                block.gate = AttentionGate(skip, gating)
                block.register_forward_pre_hook(_gate_skip, with_kwargs=True)
            gating = block.conv2[0].out_channels

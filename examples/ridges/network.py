"""A network is any `nn.Module` from images to logits of the same size."""

from torch import Tensor, nn


class DilatedNet(nn.Module):
    """Convolutions whose dilation doubles, so the network sees context without downsampling.

    meltpond passes `in_channels` and `classes`. The other arguments come from the config.
    """

    def __init__(self, in_channels: int, classes: int, width: int = 16) -> None:
        super().__init__()
        self.stem = nn.Conv2d(in_channels, width, 3, padding=1)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.Conv2d(width, width, 3, padding=dilation, dilation=dilation, bias=False),
                nn.BatchNorm2d(width),
                nn.ReLU(),
            )
            for dilation in (1, 2, 4)
        )
        self.head = nn.Conv2d(width, classes, 1)

    def forward(self, images: Tensor) -> Tensor:
        features = self.stem(images)
        for block in self.blocks:
            features = features + block(features)
        return self.head(features)

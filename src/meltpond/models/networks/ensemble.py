"""Several networks as one."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

# The axes to flip, and whether to swap rows and columns. The first few differ the most.
_VIEWS = [(axes, swaps) for swaps in (False, True) for axes in ((), (2, 3), (2,), (3,))]


def _in_view(network: nn.Module, images: Tensor, axes: tuple[int, ...], swaps: bool) -> Tensor:
    view = images.flip(axes) if axes else images
    logits: Tensor = network(view.transpose(2, 3)).transpose(2, 3) if swaps else network(view)
    return logits.flip(axes) if axes else logits


class Ensemble(nn.Module):
    """A network whose softmax is the mean probability of its members.

    Args:
        members: Networks of any architectures, with the same inputs and classes.
        classes: How many outputs are classes. Further outputs are averaged as they are, over
            the members that have them.
        views: For each member, over how many of the eight flips and quarter turns of an image
            its answer is averaged. The default is one.
    """

    def __init__(
        self, members: Sequence[nn.Module], classes: int, views: Sequence[int] = ()
    ) -> None:
        super().__init__()
        self.members, self.classes = nn.ModuleList(members), classes
        self.views = list(views) or [1] * len(members)

    def forward(self, images: Tensor) -> Tensor:
        classes, others = [], []
        for member, views in zip(self.members, self.views, strict=True):
            each = [_in_view(member, images, *view) for view in _VIEWS[:views]]
            each = [logits.contiguous() for logits in each]  # a softmax is slow in other layouts
            if self.classes:
                classes += [z[:, : self.classes].log_softmax(dim=1) - math.log(views) for z in each]
            if each[0].shape[1] > self.classes:
                others.append(torch.stack([z[:, self.classes :] for z in each]).mean(dim=0))
        outputs = [torch.stack(classes).logsumexp(dim=0)] if classes else []
        return torch.cat(outputs + ([torch.stack(others).mean(dim=0)] if others else []), dim=1)

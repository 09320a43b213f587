import torch
from torch import nn

from meltpond.training.muon import Muon, orthogonalised


def test_singular_values_that_differ_a_hundredfold_come_out_near_one():
    matrix = torch.zeros(5, 3)
    matrix[:3] = torch.diag(torch.tensor([100.0, 10, 1]))
    assert all(0.65 < value < 1.25 for value in torch.linalg.svdvals(orthogonalised(matrix)))


def test_it_learns_a_weak_direction_and_continues_from_its_state():
    """The target is the small difference of two bands that are nearly alike."""
    torch.manual_seed(0)
    images = torch.randn(16, 1, 4, 4) + 0.05 * torch.randn(16, 2, 4, 4)
    target = images[:, :1] - images[:, 1:]
    network, state = nn.Conv2d(2, 1, 1), None
    for rate in (0.2, 0.01):
        names, weights = zip(*network.named_parameters(), strict=True)
        optimizer = Muon(weights, names, lr=rate)
        if state:
            optimizer.load_state_dict(state)
            for group in optimizer.param_groups:
                group["lr"] = rate
        for _ in range(150):
            optimizer.zero_grad()
            (network(images) - target).square().mean().backward()
            optimizer.step()
        state = optimizer.state_dict()
    assert torch.allclose(network.weight.flatten(), torch.tensor([1.0, -1]), atol=0.1)

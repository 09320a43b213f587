"""Choosing PyTorch's device. A GPU counts only if a small operation really runs on it."""

import functools
import logging
import warnings

import torch

from meltpond.errors import DeviceError, first_line
from meltpond.models.runtimes import hardware

_log = logging.getLogger(__name__)


def _cuda_failure(index: int) -> str | None:
    if torch.version.cuda is None and not torch.cuda.device_count():
        return f"torch {torch.__version__} is a build for the CPU only"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # torch says the same at length
            torch.ones(1, device=f"cuda:{index}").add(1).item()
    except Exception as error:  # the kind depends on the build, the driver and the card
        return None if hardware.is_out_of_memory(error) else first_line(error)[:110]
    return None


def gpu_problem(index: int = 0) -> str | None:
    """Why a CUDA GPU that is present cannot be used, with the remedy. None if there is no fault."""
    gpus = hardware.nvidia_gpus()
    if index >= max(len(gpus), torch.cuda.device_count()) or not (cause := _cuda_failure(index)):
        return None
    if index < len(gpus):
        return f"PyTorch cannot use the {gpus[index].name}: {cause}. {gpus[index].advice}"
    return (
        f"PyTorch cannot use the GPU: {cause}. Update the NVIDIA driver, or install torch and "
        "torchvision built for CUDA 12.6, as pytorch.org describes."
    )


@functools.cache
def _warn_once(problem: str) -> None:
    _log.warning("%s Until then, the CPU is used.", problem)


def choose_device(name: str) -> torch.device:
    """The named device, or for `auto` the best that works: CUDA, an Apple GPU, or the CPU."""
    hardware.check_device_name(name)
    if name == "cpu":
        return torch.device(name)
    present = {"cuda": torch.cuda.device_count(), "mps": int(torch.backends.mps.is_available())}
    if name == "auto":
        if problem := gpu_problem():
            _warn_once(problem)
            present["cuda"] = 0
        return torch.device(next((kind for kind, count in present.items() if count), "cpu"))
    device = torch.device(name)
    if device.type == "cuda" and (problem := gpu_problem(device.index or 0)):
        raise DeviceError(f"{problem} Or use the device cpu.")
    if (device.index or 0) >= present[device.type]:
        raise DeviceError(f"The device {name} is not available to PyTorch here. Use cpu or auto.")
    return device

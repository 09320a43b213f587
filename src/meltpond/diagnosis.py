"""Checks of an installation. Each imports what it checks, so a broken library is only reported."""

import importlib
import os
import platform
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib import metadata

from meltpond.errors import MeltpondError, first_line
from meltpond.threads import usable_cores
from meltpond.version import __version__

# The libraries with compiled code, which are the ones that fail to import, by their modules.
_COMPILED = {
    "numpy": "numpy",
    "torch": "torch",
    "torchvision": "torchvision",
    "onnxruntime": "onnxruntime",
    "netCDF4": "netCDF4",
    "h5py": "h5py",
    "rasterio": "rasterio",
    "shapely": "shapely",
    "numba": "numba",
    "opencv-python-headless": "cv2",
}
_EXTRAS = {"cluster": "distributed", "notebooks": "ipykernel"}


@dataclass(frozen=True)
class Finding:
    """One line of the diagnosis. With `is_fault`, some commands will not work."""

    subject: str
    state: str
    advice: str | None = None
    is_fault: bool = False


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"


def _system() -> Iterator[Finding]:
    yield Finding("meltpond", __version__)
    yield Finding("Python", f"{platform.python_version()} at {sys.executable}")
    yield Finding("System", f"{platform.platform()}, {usable_cores()} usable cores")


def _libraries() -> Iterator[Finding]:
    for name, module in _COMPILED.items():
        try:
            yield Finding(name, str(importlib.import_module(module).__version__))
        except Exception as error:  # a library built for another NumPy raises any kind
            state = f"{_version(name)}, fails to import ({first_line(error)})"
            yield Finding(name, state, f"Run: pip install --upgrade {name}", is_fault=True)
    for name in ("lightning", "segmentation-models-pytorch", "timm", "hydra-core"):
        yield Finding(name, _version(name))
    present = [extra for extra, name in _EXTRAS.items() if re.match(r"\d", _version(name))]
    yield Finding("Extras", ", ".join(present) or "none")


def _devices() -> Iterator[Finding]:
    from meltpond.models.runtimes import devices, hardware

    for index, gpu in enumerate(hardware.nvidia_gpus()):
        capability, cuda = (".".join(map(str, pair)) for pair in (gpu.capability, gpu.driver_cuda))
        state = f"{gpu.name}, compute capability {capability}, driver for CUDA {cuda}"
        yield Finding(f"GPU {index}", state)
    problem = devices.gpu_problem()
    device = "cpu" if problem else str(devices.choose_device("auto"))
    has_bf16 = device == "cpu" and hardware.has_bf16_cpu()
    yield Finding("Training device", device + (", with bfloat16" if has_bf16 else ""), problem)


def _backends() -> Iterator[Finding]:
    from meltpond.models.loading import BACKENDS, load_model

    for backend in BACKENDS[1:]:
        try:
            load_model("tir", "cpu", backend)
            yield Finding(f"Backend {backend}", "works")
        except MeltpondError as error:
            yield Finding(f"Backend {backend}", "does not work here", str(error))
    yield Finding("Default model", str(load_model()))


def _data() -> Iterator[Finding]:
    from meltpond.datasets.published import PUBLISHED, data_folder, is_fetched

    folder, missing = data_folder(), [name for name in PUBLISHED if not is_fetched(name)]
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    advice = None
    if missing and os.access(existing, os.W_OK):
        advice = "To train on the published frames without a network, run: meltpond data fetch"
    elif missing:
        advice = f"{folder} cannot be written. Set MELTPOND_DATA to a folder that can."
    held = [name for name in PUBLISHED if name not in missing]
    yield Finding("Data folder", f"{folder}, with {', '.join(held) or 'no sets'}", advice)


def diagnose() -> Iterator[Finding]:
    """Every finding. Nothing is written, and the network is not used."""
    checks: dict[str, Callable[[], Iterator[Finding]]] = {
        "System": _system,
        "Libraries": _libraries,
        "Devices": _devices,
        "Backends": _backends,
        "Data folder": _data,
    }
    for subject, check in checks.items():
        try:
            yield from check()
        except Exception as error:  # the other checks still help
            advice = "Install meltpond again, in a new virtual environment."
            yield Finding(
                subject, f"cannot be checked ({first_line(error)})", advice, is_fault=True
            )

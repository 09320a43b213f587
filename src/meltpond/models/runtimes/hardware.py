"""What this machine offers, found without importing torch."""

import ctypes
import functools
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from meltpond.errors import ConfigError

_DEVICE = re.compile(r"auto|cpu|mps|cuda(:\d+)?")
_CAPABILITY_PARTS = (75, 76)  # the driver's codes for the major and minor compute capability
_OUT_OF_MEMORY = re.compile(
    r"out of memory|ALLOC(ATION)?_FAILED|(can't|failed to) allocate memory|not enough memory"
    r"|bad.alloc|Invalid buffer size",
    re.IGNORECASE,
)


def check_device_name(name: str) -> None:
    if not _DEVICE.fullmatch(name):
        raise ConfigError(f"No device '{name}'. Choose from: auto, cpu, cuda, cuda:N, mps.")


@dataclass(frozen=True)
class NvidiaGpu:
    """A card as its driver describes it. `driver_cuda` is the newest CUDA that the driver runs."""

    name: str
    capability: tuple[int, int]
    driver_cuda: tuple[int, int]

    @property
    def advice(self) -> str:
        """Which build of PyTorch runs on this card and driver."""
        if self.capability < (5, 0):
            return "The card is too old for PyTorch."
        if self.capability >= (7, 5) and self.driver_cuda >= (13, 0):
            build = "13"
        else:  # CUDA 13 has no kernels for a V100 or a GTX 10xx, and 12.6 none for Blackwell
            build = "12.8" if self.capability >= (10, 0) else "12.6"
        first = (
            "Update the NVIDIA driver, then install" if self.driver_cuda < (12, 0) else "Install"
        )
        return f"{first} torch and torchvision built for CUDA {build}, as pytorch.org describes."


@functools.cache
def nvidia_gpus() -> tuple[NvidiaGpu, ...]:
    """The cards that this process may use, whether or not PyTorch can."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return ()

    def ask(function: str, *arguments: int) -> int:
        answer = ctypes.c_int()
        return 0 if getattr(driver, function)(ctypes.byref(answer), *arguments) else answer.value

    def describe(device: int) -> NvidiaGpu:
        name, version = ctypes.create_string_buffer(256), ask("cuDriverGetVersion")
        driver.cuDeviceGetName(name, len(name), device)
        major, minor = (ask("cuDeviceGetAttribute", part, device) for part in _CAPABILITY_PARTS)
        return NvidiaGpu(
            name=name.value.decode(errors="replace"),
            capability=(major, minor),
            driver_cuda=(version // 1000, version % 1000 // 10),
        )

    count = 0 if driver.cuInit(0) else ask("cuDeviceGetCount")
    return tuple(describe(ask("cuDeviceGet", number)) for number in range(count))


def has_nvidia_gpu() -> bool:
    return bool(nvidia_gpus())


@functools.cache
def has_bf16_cpu() -> bool:
    """Whether the processor multiplies bfloat16 itself; emulating it is slower than float32."""
    try:
        return bool({"avx512_bf16", "amx_bf16"} & set(Path("/proc/cpuinfo").read_text().split()))
    except OSError:
        return False


def is_out_of_memory(error: BaseException) -> bool:
    """Only CUDA's allocator has an error of its own; its libraries, Metal and the CPU use words."""
    return isinstance(error, MemoryError) or bool(_OUT_OF_MEMORY.search(str(error)))

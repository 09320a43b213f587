"""What this machine offers, found without importing torch."""

import ctypes
import functools
import re
import sys
from pathlib import Path

from meltpond.errors import ConfigError

_DEVICE = re.compile(r"auto|cpu|mps|cuda(:\d+)?")
_OUT_OF_MEMORY = re.compile(
    r"out of memory|ALLOC(ATION)?_FAILED|(can't|failed to) allocate memory|not enough memory"
    r"|bad.alloc|Invalid buffer size",
    re.IGNORECASE,
)


def check_device_name(name: str) -> None:
    if not _DEVICE.fullmatch(name):
        raise ConfigError(f"No device '{name}'. Choose from: auto, cpu, cuda, cuda:N, mps.")


@functools.cache
def has_nvidia_gpu() -> bool:
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    count = ctypes.c_int()
    return driver.cuInit(0) == driver.cuDeviceGetCount(ctypes.byref(count)) == 0 < count.value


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

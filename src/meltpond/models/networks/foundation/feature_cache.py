"""A folder in which a frozen encoder's features are kept, so that each image is encoded once."""

import contextlib
import hashlib
import uuid
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file, save
from torch import Tensor

from meltpond.io.files import whole_file

_VERSION = 1  # part of each file's name, so files of another version are never read
_FOLDER: ContextVar[Path | None] = ContextVar("feature_cache", default=None)
Encode = Callable[[Tensor], list[Tensor]]


@contextlib.contextmanager
def caching_features(folder: Path | None) -> Iterator[None]:
    """Inside this block, frozen encoders keep their features in `folder`, or with None nowhere.

    Files are named by the encoder and the image's content, so any runs may share a folder, and
    it may be deleted at any time.
    """
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def cache_folder() -> Path | None:
    """The folder of the innermost `caching_features`."""
    return _FOLDER.get()


def stored_features(encode: Encode, name: str, image: Tensor, folder: Path | None) -> list[Tensor]:
    """The feature maps of one (band, row, column) image, as a batch of one in half precision."""
    if folder is None:
        return [level.half().cpu() for level in encode(image[None])]
    content = f"{tuple(image.shape)}".encode() + image.float().cpu().numpy().tobytes()
    path = (
        folder / f"{name[:12]}-v{_VERSION}-{hashlib.sha256(content).hexdigest()[:32]}.safetensors"
    )
    with contextlib.suppress(FileNotFoundError, SafetensorError):  # a damaged file is made again
        return [level for _, level in sorted(load_file(path).items())]
    levels = [level.contiguous() for level in stored_features(encode, name, image, None)]
    # Other threads and runs may be writing the same file, so each stages it by itself.
    staging = folder / f".{uuid.uuid4().hex}"
    with whole_file(path, staging) as partial:
        partial.write_bytes(save({str(number): level for number, level in enumerate(levels)}))
    staging.rmdir()
    return [level for _, level in sorted(load_file(path).items())]  # mapped, not held in memory


def through_cache(encode: Encode, name: str, images: Tensor) -> list[Tensor]:
    """Return `encode(images)`. Inside `caching_features` it is stored, in half precision."""
    if (folder := _FOLDER.get()) is None:
        return encode(images)
    each = [stored_features(encode, name, image, folder) for image in images]
    return [torch.cat(level).to(images.device).float() for level in zip(*each, strict=True)]

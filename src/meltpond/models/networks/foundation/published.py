"""The published weights of foundation models: downloaded on first use, and checked by hash."""

import functools
import logging
from dataclasses import dataclass
from pathlib import Path

from meltpond.errors import ModelError, first_line
from meltpond.io.files import sha256

_FILE = "model.safetensors"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PublishedWeights:
    """One revision of a model on the Hugging Face hub."""

    repository: str
    revision: str
    sha256: str
    megabytes: int


SAM2 = PublishedWeights(
    repository="facebook/sam2.1-hiera-tiny",
    revision="de431c4043854a71d8101e17995dfe596bf101a5",
    sha256="48c14467e5cf9e51870511feb72c89688e82dd74523142c0538b663e193ac2a7",
    megabytes=156,
)
DINOV2 = PublishedWeights(
    repository="facebook/dinov2-small",
    revision="ed25f3a31f01632728cabb09d1542f84ab7b0056",
    sha256="ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1",
    megabytes=88,
)


def _download(weights: PublishedWeights) -> str:
    from huggingface_hub import constants, hf_hub_download, try_to_load_from_cache

    cached = try_to_load_from_cache(weights.repository, _FILE, revision=weights.revision)
    if isinstance(cached, str):
        return cached
    constants.HF_HUB_DISABLE_TELEMETRY = True
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    _log.info("Downloading %s (%d MB), once.", weights.repository, weights.megabytes)
    try:
        return str(hf_hub_download(weights.repository, _FILE, revision=weights.revision))
    except Exception as error:  # the hub's client raises many unrelated kinds
        folder = "models--" + weights.repository.replace("/", "--")
        raise ModelError(
            f"{weights.repository}: this model needs that encoder ({weights.megabytes} MB), and "
            f"it could not be downloaded from huggingface.co ({first_line(error)[:80]}). Connect "
            f"once, or copy the folder {folder} into {constants.HF_HUB_CACHE} from a computer "
            "that has used the model. The default model needs no download."
        ) from error


@functools.cache
def fetch(weights: PublishedWeights) -> Path:
    """Return the file of the weights, and download it if it is not in the hub's cache.

    Raises:
        ModelError: If it cannot be downloaded, or is not the expected file.
    """
    path = Path(_download(weights))
    if sha256(path) != weights.sha256:
        raise ModelError(
            f"{path.resolve()}: not the published weights of {weights.repository}, since its "
            "SHA-256 differs. Delete the file, and it is downloaded again."
        )
    return path

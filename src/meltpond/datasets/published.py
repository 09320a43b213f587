"""The published labelled sets, downloaded on first use by commit and SHA-256."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import platformdirs

from meltpond.datasets.labelled import LabelledSet
from meltpond.datasets.readers.stacks import read_stacks
from meltpond.errors import DatasetError, first_line
from meltpond.io.files import require_file, sha256
from meltpond.io.labels.ossp_tables import SegmentTable, read_segment_table

_HOST = "https://raw.githubusercontent.com"
_THESIS = "marlens123/ponds/1ddd39649a5f64d6b6b1e6a079793ea151bb8750/data"
_ATWAICE = (
    "marlens123/tir_melt_pond_segmentation/a7c3725915201d7e87550da84b9a80bd051ae8af/data/training"
)
_OSSP = "wrightni/OSSP/1d036edaedd15b66fc190490bff00b05431c0d98/training_datasets"
_ORIGINS = {"thesis": _THESIS, "atwaice": _ATWAICE, "ossp": _OSSP}
# Each of OSSP's tables, as its file and its set of labels.
TABLES = {
    "summer": ("ossp/icebridge_v5_training_data.h5", "summer"),
    "spring": ("ossp/icebridge_v5_training_data.h5", "spring"),
    "pan": ("ossp/pan_v2_training_data.h5", "pan"),
    "worldview": ("ossp/wv02_ms_v3.1_training_data.h5", "wv02_ms"),
}
_SHA256 = {
    "thesis/ds_np/480_im.npy": "759cd65f17988f689c6661cd726b640c0c8d53253049260f57501c138f21f146",
    "thesis/ds_np/480_ma.npy": "4a48f56d917277e7d80b8680b5df219696e1392640e953194d3cc1fdbbec0ab1",
    "thesis/test_ds_np/480_im.npy": (
        "28bf5f0b6a73b368aceae785740c7f5345c442719126a0a7df0bcf03d2ebb4a8"
    ),
    "thesis/test_ds_np/480_ma.npy": (
        "4b3c3210e9e9ebd1d83fdee6b4454fa05eb0108baf441973fbd96e1c75d57559"
    ),
    "atwaice/train_images.npy": "17a89f068402343094cf188b84b3e930747a7c599a280677bd6352ec98c47c8e",
    "atwaice/train_masks.npy": "027601696f922fd33995d96a4d0f03a12544cf0c7e14f5340ecb209b2f3a4c98",
    TABLES["summer"][0]: "c753138e76b987cf32ec671450ea922d1654c76baf29e182198e34dfd0f97da9",
    TABLES["pan"][0]: "a964a6820152604baec791c0b10d0ef53d1f460e04d4b060cb410d9b18d095c5",
    TABLES["worldview"][0]: "76763126c08a60da964b2c99245a07961321943c8072a60ab6c97e47fb2c9eb5",
}
# The follow-up's other five frames are the thesis's. Its flight is unrecorded for `other`.
_ATWAICE_GROUPS = {1: "flight16", 2: "flight16", 3: "flight16", 8: "other", 9: "other", 10: "other"}
_IMAGERY = "Imagery: Polarstern expedition PS131 (ATWAICE), doi:10.1594/PANGAEA.971908."
_THESIS_CREDIT = "Labelled by Marlena Reil (github.com/marlens123/ponds, MIT)"


@dataclass(frozen=True)
class PublishedSet:
    summary: str
    credit: str
    origins: tuple[str, ...]

    @property
    def files(self) -> list[str]:
        return [name for name in _SHA256 if name.split("/")[0] in self.origins]


PUBLISHED = {
    "thesis": PublishedSet(
        "8 training and 2 test frames of one flight", f"{_THESIS_CREDIT}. {_IMAGERY}", ("thesis",)
    ),
    "published": PublishedSet(
        "14 training frames of several flights, and the thesis's 2 test frames",
        f"{_THESIS_CREDIT} and the authors of github.com/marlens123/tir_melt_pond_segmentation "
        f"(Apache-2.0). {_IMAGERY}",
        ("thesis", "atwaice"),
    ),
    "ossp": PublishedSet(
        "OSSP's tables of labelled segments, which train forests; they hold no images",
        "Segments labelled by Nicholas Wright and Chris Polashenski (github.com/wrightni/OSSP, "
        "MIT).",
        ("ossp",),
    ),
}


def data_folder() -> Path:
    """Where downloads are kept: `MELTPOND_DATA`, or else the user's cache folder."""
    return Path(os.environ.get("MELTPOND_DATA") or platformdirs.user_cache_dir("meltpond"))


def is_fetched(name: str) -> bool:
    return all((data_folder() / file).is_file() for file in PUBLISHED[name].files)


def _fetch_file(file: str) -> None:
    origin, within = file.split("/", 1)
    host = os.environ.get("MELTPOND_MIRROR", _HOST).rstrip("/")
    url, path = f"{host}/{_ORIGINS[origin]}/{within}", data_folder() / file
    if path.exists():
        require_file(path)
        if sha256(path) != _SHA256[file]:
            raise DatasetError(
                f"{path}: differs from the published file (wrong SHA-256). Move it away, and "
                "run `meltpond data fetch`."
            )
        return

    import pooch

    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(url, f"sha256:{_SHA256[file]}", path.name, path.parent)
    except ValueError as error:
        raise DatasetError(
            f"{url}: the download has the wrong SHA-256 and was discarded. A proxy or a login "
            "page may have answered in its place; try again on another network."
        ) from error
    except OSError as error:
        raise DatasetError(
            f"{path}: is missing and could not be downloaded ({first_line(error)[:60]}).\n"
            f"Get {url} elsewhere and put it there, or set MELTPOND_DATA to a folder that has it."
        ) from error


def fetch(name: str) -> Path:
    """Download what is missing of a published set, check every hash, and return the folder."""
    for file in PUBLISHED[name].files:
        _fetch_file(file)
    return data_folder()


def read_published_table(name: str) -> SegmentTable:
    file, labels = TABLES[name]
    _fetch_file(file)
    return read_segment_table(data_folder() / file, labels)


def read_published(name: str) -> LabelledSet:
    if name == "ossp":
        raise DatasetError("ossp: holds no images. Train on it with +experiment=ossp/summer.")
    folder = fetch(name)
    frames = [
        replace(frame, name=f"thesis_{frame.name}", group="flight9")
        for split, stacks in (("train", "ds_np"), ("test", "test_ds_np"))
        for frame in read_stacks(folder / "thesis" / stacks / "480_im.npy", split=split).frames
    ]
    if "atwaice" in PUBLISHED[name].origins:
        follow_up = read_stacks(folder / "atwaice" / "train_images.npy").frames
        frames += [
            replace(follow_up[number], name=f"atwaice_{number}", group=group)
            for number, group in _ATWAICE_GROUPS.items()
        ]
    return LabelledSet(name, tuple(frames), PUBLISHED[name].credit)

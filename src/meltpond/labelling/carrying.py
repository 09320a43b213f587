"""Carrying masks from one camera to the other, or onto four-band images, as a labelled set."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from meltpond.alignment.folder import find_input, four_bands
from meltpond.alignment.images import file_name, list_frames, read_frames
from meltpond.alignment.matching import MaskIndex, is_optical
from meltpond.alignment.table import AlignedPair, read_alignment
from meltpond.analysis.registration.resampling import mask_on_thermal, mask_on_visible
from meltpond.classes import NODATA
from meltpond.datasets.labelled import LabelledFrame
from meltpond.datasets.loading import choose_data, load_dataset
from meltpond.errors import ConfigError, InputError, OutputError, suggest
from meltpond.inference.candidates import Candidate
from meltpond.io.files import require_file
from meltpond.io.images.frame_writer import copy_file, write_frame
from meltpond.io.images.pictures import read_picture
from meltpond.io.labels.manifest import MODEL_LABELLED
from meltpond.io.sources import is_image
from meltpond.labelling.entry import Row
from meltpond.labelling.label_set import open_label_set
from meltpond.labelling.mask_files import Mask
from meltpond.progress import SILENT, Progress
from meltpond.results.reading import is_labelled_set, joined, open_results
from meltpond.results.stored import StoredFrame, StoredResult

THERMAL, VISIBLE, FOUR_BAND = TARGETS = ("thermal", "visible", "four-band")
ImageWriter = Callable[[Path], None]


@dataclass(frozen=True)
class _Source:
    """An aligned pair, and a mask from one `camera` that lies on the `grid` of either."""

    pair: AlignedPair
    frame: StoredFrame
    camera: str
    grid: str

    def mask_on(self, grid: str) -> Mask:
        assert self.frame.mask
        assert self.pair.transform
        if grid == self.grid:
            return self.frame.mask.read()
        carry = mask_on_thermal if grid == THERMAL else mask_on_visible
        return carry(self.frame.mask.read(), self.pair.transform)


def _sources(pairs: Sequence[AlignedPair], masks: StoredResult, to: str) -> list[_Source]:
    """The masks of the other camera. A four-band image takes those of either."""
    index, ways = MaskIndex(masks), []
    for camera, grid, find in (
        (VISIBLE, VISIBLE, index.of_photograph),
        (VISIBLE if is_optical(masks) else THERMAL, THERMAL, index.of_frame),
    ):
        places = [(pair, find(pair)) for pair in pairs if pair.transform and camera != to]
        ways.append([_Source(p, masks.frames[i], camera, grid) for p, i in places if i is not None])
    return max(ways if is_optical(masks) else ways[::-1], key=len)


def _row(name: str, source: _Source, folder: Path, origins: Sequence[LabelledFrame]) -> Row:
    """A mask from a labelled set keeps its split and its group, so that test frames stay so."""
    pair, origin = source.pair, origins[source.frame.row.frame] if origins else None
    group = folder.resolve().name if is_image(Path(pair.thermal)) else Path(pair.thermal).stem
    return {
        "name": name,
        "group": (origin.group if origin else "") or group,
        "split": origin.split if origin else "train",
        "status": MODEL_LABELLED,
        "time": pair.time.isoformat().replace("+00:00", "Z") if pair.time else "",
        "start": f"carried from {source.camera}",
    }


def _on_frames(
    folder: Path, sources: Sequence[_Source], to: str
) -> Iterator[tuple[ImageWriter, Mask]]:
    root = find_input(folder, THERMAL)
    known = {(file_name(frame, root), frame.index): frame for frame in list_frames(root)}
    frames: list[Candidate] = []
    for pair in (source.pair for source in sources):
        if (pair.thermal, pair.frame) not in known:
            raise InputError(f"{root}: no longer has {pair.name}. Run `meltpond align` again.")
        frames.append(known[pair.thermal, pair.frame])
    for source, frame, image in zip(sources, frames, read_frames(frames), strict=True):
        if isinstance(image, InputError):
            raise image
        mask, bits = source.mask_on(THERMAL), frame.info.bits
        if to == FOUR_BAND:
            image, bits = four_bands(image, read_picture(source.pair.picture(folder), None)[0]), 8
        mask = np.where(np.isfinite(image[0]), mask, NODATA)
        yield functools.partial(write_frame, image=image, bits=bits, place={}), mask


def _copy_as(photograph: Path, stem: Path) -> None:
    copy_file(photograph, stem.with_name(stem.name + photograph.suffix.lower()))


def _on_photographs(folder: Path, sources: Sequence[_Source]) -> Iterator[tuple[ImageWriter, Mask]]:
    root = find_input(folder, VISIBLE)
    for source in sources:
        path = root / source.pair.photograph if root.is_dir() else root
        require_file(path)
        yield functools.partial(_copy_as, path), source.mask_on(VISIBLE)


def carry_masks(
    masks: str | PathLike[str],
    aligned: str | PathLike[str],
    output: str | PathLike[str],
    *,
    to: str,
    include_flagged: bool = False,
    progress: Progress = SILENT,
) -> list[str]:
    """Make a labelled set for one camera from the masks of the other.

    Every frame is marked as model-labelled, even if a person drew its mask: the other camera
    shows other ponds, and the alignment is not exact.

    Args:
        masks: A result of `predict` or a labelled set, of the frames or of the photographs.
        aligned: The output folder of `align`.
        output: The labelled set to make or to add to. Frames that it has are left as they are.
        to: Its images: `thermal` frames, `visible` photographs, or `four-band` images of both.
        include_flagged: Carry the masks of flagged frames too.
        progress: Told how far the work has come.

    Returns:
        The names of the frames that were added.

    Raises:
        InputError: If no mask belongs to an aligned pair, or an input has moved.
    """
    if to not in TARGETS:
        raise ConfigError(f"--to {to}: unknown. {suggest(to, TARGETS)}")
    folder, result = Path(aligned).expanduser(), joined(open_results(masks))
    pairs, folder = read_alignment(folder), folder if folder.is_dir() else folder.parent
    if not (found := _sources(pairs, result, to)):
        wanted = {THERMAL: "photographs", VISIBLE: "thermal frames"}.get(to, "images")
        raise InputError(
            f"{masks}: has no mask of the {wanted} that {aligned} aligns, by name and size. "
            "Check --to."
        )
    if not (found := [each for each in found if include_flagged or not each.frame.row.flags]):
        raise InputError(f"{masks}: all its aligned frames are flagged. Add --include-flagged.")
    is_labelled, added = is_labelled_set(Path(masks)), []
    origins = load_dataset(choose_data(str(masks))).frames if is_labelled else ()
    with open_label_set(Path(output).expanduser()) as labels:
        entries = labels.entries()
        if any(entry.row.get("carried_to", to) not in (to, "") for entry in entries.values()):
            raise OutputError(f"{output}: holds images of another kind. Choose another -o.")
        named = {s.pair.photograph_name if to == VISIBLE else s.pair.name: s for s in found}
        named = {name: source for name, source in named.items() if name not in entries}
        sources = list(named.values())
        made = (
            _on_photographs(folder, sources) if to == VISIBLE else _on_frames(folder, sources, to)
        )
        progress.start("Carrying", len(sources), "masks")
        for (name, source), (write_image, mask) in zip(named.items(), made, strict=True):
            row = _row(name, source, folder, origins) | {"carried_to": to}
            added.append(labels.add(row, write_image, labels.scheme.from_surfaces(mask)))
            progress.advance()
        progress.finish()
    return added

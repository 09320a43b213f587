"""`align`: from a thermal and a visible input to a folder of aligned pairs."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from meltpond.alignment.cameras import Cameras
from meltpond.alignment.clocks import ClockSearch
from meltpond.alignment.folder import PAGE, AlignmentFolder
from meltpond.alignment.images import file_name, list_frames, list_photographs
from meltpond.alignment.page import write_slider_page
from meltpond.alignment.pairing import Pairing, pair_images
from meltpond.alignment.registering import Job, Registrar
from meltpond.alignment.table import CARRIED, AlignedPair
from meltpond.analysis.statistics.lags import DEFAULT_REACH_S
from meltpond.errors import ConfigError, InputError
from meltpond.inference.candidates import Candidate
from meltpond.io.files import exclusive
from meltpond.models.loading import Model, load_model
from meltpond.progress import SILENT, Progress
from meltpond.version import __version__

LARGEST_REACH_S = 1800.0


@dataclass(frozen=True)
class Alignment:
    """What `align` found.

    Attributes:
        folder: The output folder.
        pairs: The rows of `alignment.csv`. Those that failed have no `transform`.
        paired_by: `time`, `name` or `order`.
        clock_offset_s: What was added to the photographs' clock, if they were paired by time.
        unpaired: How many frames, and how many photographs, have no partner.
    """

    folder: Path
    pairs: Sequence[AlignedPair] = field(repr=False)
    paired_by: str
    clock_offset_s: float | None
    unpaired: tuple[int, int]

    @property
    def page(self) -> Path:
        return self.folder / PAGE

    @property
    def aligned(self) -> list[AlignedPair]:
        return [pair for pair in self.pairs if pair.transform]

    def summary(self) -> list[str]:
        """The outcome in a few sentences."""
        lines = [
            f"Aligned {len(self.aligned)} of {len(self.pairs)} pairs, paired by {self.paired_by}."
        ]
        if self.clock_offset_s is not None:
            lines.append(
                f"Clock offset: {self.clock_offset_s:+.2f} s, added to the photographs' times."
            )
        if carried := sum(pair.status == CARRIED for pair in self.pairs):
            lines.append(f"Carried by their neighbours: {carried}.")
        reasons = Counter(pair.reason for pair in self.pairs if not pair.transform)
        lines += [
            f"Could not align {count}: {why.rstrip('.')}." for why, count in reasons.most_common(5)
        ]
        if any(self.unpaired):
            lines.append("Without a partner: {} frames and {} photographs.".format(*self.unpaired))
        return lines


def _jobs(
    pairing: Pairing,
    frames: Sequence[Candidate],
    photographs: Sequence[Candidate],
    roots: tuple[Path, Path],
) -> list[Job]:
    jobs = []
    for pair in pairing.pairs:
        frame, photograph = frames[pair.first], photographs[pair.second]
        row = AlignedPair(
            name=frame.name,
            thermal=file_name(frame, roots[0]),
            frame=frame.index,
            photograph=file_name(photograph, roots[1]),
            time=frame.info.time,
            clock_offset_s=pairing.clock.seconds if pairing.clock else None,
            gap_s=pair.gap if pairing.clock else None,
        )
        jobs.append(Job(frame=frame, photograph=photograph, row=row))
    return jobs


def _digest(jobs: Sequence[Job]) -> str:
    """Text that changes when the pairs do, or their files."""
    digest = hashlib.sha256()
    for job in jobs:
        files = [image.source.path.stat() for image in (job.frame, job.photograph)]
        digest.update(ascii((job.row, [(f.st_size, f.st_mtime_ns) for f in files])).encode())
    return digest.hexdigest()


def align(
    thermal: str | PathLike[str],
    visible: str | PathLike[str],
    output: str | PathLike[str],
    *,
    offset_s: float | None = None,
    max_offset_s: float = DEFAULT_REACH_S,
    frames: slice | None = None,
    four_band: bool = False,
    thermal_model: str | PathLike[str] | Model = "tir",
    visible_model: str | PathLike[str] | Model = "optical",
    trust_code: bool = False,
    overwrite: bool = False,
    progress: Progress = SILENT,
) -> Alignment:
    """Lay photographs on the thermal frames that were taken with them.

    Args:
        thermal: A flight, a stack, a folder of frames, or one frame.
        visible: A folder of photographs, or one photograph.
        output: The folder for `visible/`, `alignment.csv` and `alignment.html`.
        offset_s: Seconds to add to the photographs' clock. By default the offset is found.
        max_offset_s: How far to search for the offset, at most 1,800 s.
        frames: Only these thermal frames.
        four_band: Also write each pair as one image of red, green, blue and thermal.
        thermal_model: The model that finds the water in the frames.
        visible_model: The model that finds the water in the photographs.
        trust_code: Allow the models to import the code of a custom network.
        overwrite: Replace an earlier alignment. A stopped run is continued without it.
        progress: Told how far the work has come.

    Returns:
        Every pair with its transform, or with the reason why it could not be aligned.

    Raises:
        InputError: If an input cannot be read, or no frame pairs with a photograph.
        OutputError: If the folder holds an alignment already.
    """
    if not (0 <= max_offset_s <= LARGEST_REACH_S and math.isfinite(offset_s or 0)):
        raise ConfigError(
            f"--offset is a number of seconds, and --max-offset is from 0 to {LARGEST_REACH_S:g}."
        )
    roots = Path(thermal).expanduser(), Path(visible).expanduser()
    folder = AlignmentFolder(Path(output).expanduser())
    folder.require_free(roots, overwrite)
    ours, theirs = list_frames(roots[0], frames), list_photographs(roots[1])
    models = [
        model if isinstance(model, Model) else load_model(model, threads=1, trust_code=trust_code)
        for model in (thermal_model, visible_model)
    ]
    cameras = Cameras(thermal_model=models[0], visible_model=models[1])
    search = ClockSearch(cameras, progress)
    try:
        pairing = pair_images(ours, theirs, search, offset_s, max_offset_s)
    except InputError as error:
        raise InputError(f"{thermal} and {visible}: {error}") from None
    jobs, clock = _jobs(pairing, ours, theirs, roots), pairing.clock
    settings = {
        "paired_by": pairing.by,
        "clock_offset_s": clock.seconds if clock else None,
        "models": [model.card.hash for model in models],
        "four_band": four_band,
        "pairs_sha256": _digest(jobs),
        "meltpond_version": __version__,
    }
    with exclusive(folder.lock, folder.path):
        finished = folder.start(*roots, settings, overwrite)
        registrar = Registrar(jobs, cameras, folder, search.kept, four_band, progress)
        pairs = registrar.run(finished, start=clock.transform if clock else None)
        alignment = Alignment(
            folder=folder.path,
            pairs=pairs,
            paired_by=pairing.by,
            clock_offset_s=clock.seconds if clock else None,
            unpaired=(len(ours) - len(jobs), len(theirs) - len(jobs)),
        )
        folder.finish(pairs)
        write_slider_page(folder, pairs, alignment.summary())
    return alignment

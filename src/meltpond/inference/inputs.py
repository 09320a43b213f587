"""The inputs of a prediction: their files, their frames, and the names of their results."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from meltpond.errors import InputError, OutputError, ResultAsInputError
from meltpond.inference.settings import Settings
from meltpond.io.folders import Listing, list_folder
from meltpond.io.frames import FrameSource
from meltpond.io.labels import ossp_masks
from meltpond.io.sensors.sentinel2 import offset_advice, without_other_bands
from meltpond.io.sources import is_folder, is_image, open_source
from meltpond.results.masks import ossp_writer
from meltpond.results.masks.classification import Classification
from meltpond.results.masks.writers import write_masks, write_probabilities


@dataclass(frozen=True)
class Member:
    """One file of an input. `name` and `stem` are relative, with any subfolders.

    `first_number` is what the table calls its frame 0: an image's place in its folder.
    """

    source: FrameSource
    name: str
    stem: str
    indices: Sequence[int]
    first_number: int

    @property
    def mask_name(self) -> str:
        return f"{self.stem}_classified{self.source.mask_suffix}"

    def outputs(self, settings: Settings) -> dict[str, Callable[[Path, Classification], None]]:
        """The names of the files that it gives, the masks first, each with its writer."""
        outputs: dict[str, Callable[[Path, Classification], None]] = {self.mask_name: write_masks}
        if settings.probabilities and self.source.mask_suffix != ".nc":  # a flight's file has them
            outputs[f"{self.stem}_probabilities.npy"] = write_probabilities
        if settings.ossp_files:
            outputs[f"ossp/{self.stem}{ossp_masks.MASK_ENDING}"] = ossp_writer.write_ossp_mask
            outputs[f"ossp/{self.stem}{ossp_masks.TABLE_ENDING}"] = ossp_writer.write_ossp_table
        return outputs


@dataclass(frozen=True)
class Input:
    """A path that the user gave. It gets one table.

    `failures` are the files that would not open, and `notes` say which were passed over.
    """

    path: Path
    name: str
    members: tuple[Member, ...]
    failures: tuple[str, ...]
    notes: tuple[str, ...] = ()


def _distinct_stems(paths: Sequence[Path]) -> list[str]:
    """Names without their extension, unless two files differ in nothing else."""
    stems = [path.with_suffix("").as_posix() for path in paths]
    counts = Counter(stem.lower() for stem in stems)
    return [
        stem if counts[stem.lower()] == 1 else f"{stem}_{path.suffix[1:]}"
        for stem, path in zip(stems, paths, strict=True)
    ]


def _open_file(file: Path, settings: Settings) -> FrameSource | InputError:
    keeps_bands = len(settings.bands or ()) > 1
    try:
        return open_source(
            file, settings.variable, settings.frame_dimension, keeps_bands, settings.offset
        )
    except InputError as error:
        return error


def _open_files(listing: Listing, settings: Settings) -> dict[Path, FrameSource | InputError]:
    """Each file's reader or fault. A folder may hold renamed results, or the `--mask`, as well."""
    opened = {file: _open_file(file, settings) for file in listing.files}
    mask = settings.mask and Path(settings.mask).absolute()
    inputs = {
        file: source
        for file, source in opened.items()
        if not isinstance(source, ResultAsInputError) and file.absolute() != mask
    }
    return inputs or opened


def _notes(listing: Listing, members: Sequence[Member], settings: Settings) -> Iterator[str]:
    if settings.offset is None:
        advice = filter(None, (offset_advice(member.source.path) for member in members))
        yield from itertools.islice(advice, 1)
    if kinds := listing.passed_over:
        counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        yield f"Passed over {kinds.total()} file(s): {counts}."
    firsts: dict[str, Member] = {}
    for member in members:
        first = firsts.setdefault(member.source.path.stem, member)
        one, other = first.source, member.source
        if (one.info(0).bits == 8) != (other.info(0).bits == 8) and one.shape == other.shape:
            yield (
                f"{first.name} and {member.name} may be one frame, which is then counted twice. "
                "If so, give only the files with the raw values."
            )
            return


def _open_input(path: Path, name: str, settings: Settings) -> Input:
    try:
        listing = list_folder(path)
    except InputError as error:
        return Input(path, name, (), (str(error),))
    files = _open_files(listing, settings)
    relative = [file.relative_to(path if is_folder(path) else path.parent) for file in files]
    stems = _distinct_stems(relative) if is_folder(path) else [name]
    selection = settings.frames or slice(None)
    images = [
        file
        for file, source in files.items()
        if (is_image(file) if isinstance(source, InputError) else source.is_image)
    ]
    numbers = {file: number for number, file in enumerate(images)}
    chosen_images = set(images[selection])

    members, failures = [], []
    for (file, source), place, stem in zip(files.items(), relative, stems, strict=True):
        if file in numbers and file not in chosen_images:
            continue
        if isinstance(source, InputError):
            failures.append(str(source))
        elif settings.ossp_files and file not in numbers:
            failures.append(f"{file}: OSSP's files hold one image each. Leave out --ossp-files.")
        elif indices := range(len(source))[slice(None) if file in numbers else selection]:
            members.append(Member(source, place.as_posix(), stem, indices, numbers.get(file, 0)))
        else:
            failures.append(f"{file}: --frames selects none of its {len(source)} frames.")
    if not members and not failures:
        failures.append(f"{path}: --frames selects none of its {len(images)} images.")
    return Input(
        path, name, tuple(members), tuple(failures), tuple(_notes(listing, members, settings))
    )


def _title(path: Path) -> Path:
    """An input's name with an extension, so that the dots in a folder's name are not cut off."""
    return Path(f"{path.resolve().name or 'root'}.folder" if is_folder(path) else path.name)


def open_inputs(paths: Sequence[Path], settings: Settings) -> list[Input]:
    """Open every file, and refuse inputs whose results would have the same name."""
    paths = without_other_bands(list({path.absolute(): path for path in paths}.values()))
    names = _distinct_stems([_title(path) for path in paths])
    inputs = [_open_input(path, name, settings) for path, name in zip(paths, names, strict=True)]
    owners: dict[str, Path] = {}
    for item in (item for item in inputs if item.members):
        claims = [(f"{item.name}_fractions.csv", item.path)]
        claims += [(name, m.source.path) for m in item.members for name in m.outputs(settings)]
        for result, owner in claims:
            if result.lower() in owners:
                raise OutputError(
                    f"{owners[result.lower()]} and {owner} would both be written as {result}. "
                    "Give the folder that holds both, or classify them into separate folders."
                )
            owners[result.lower()] = owner
    return inputs

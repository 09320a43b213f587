"""Giving each file of an input its model, and each kind of imagery its table."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from meltpond.errors import InputError, ModelError, OutputError
from meltpond.inference.inputs import Input, Member
from meltpond.inference.settings import Settings
from meltpond.models.choice import ModelChooser, kind_of_imagery
from meltpond.models.loading import Model
from meltpond.results.record import read_record
from meltpond.threads import map_ahead, usable_cores

Assignment = tuple[Input, dict[str, Model]]
_MOST_THREADS = 4  # each may hold a whole photograph


def _identified(member: Member) -> Member | InputError:
    try:
        return replace(member, source=member.source.identified())
    except InputError as error:
        return error


def assign_models(item: Input, chooser: ModelChooser, settings: Settings) -> Assignment:
    """The model for each of an input's files. A file that no shipped model takes has failed."""
    if not chooser.needs_bands:
        chosen = {m.name: chooser.choose(m.source.path, 0, m.source.info(0)) for m in item.members}
        return item, chosen
    threads = min(usable_cores(), _MOST_THREADS)
    members, failures, models = [], list(item.failures), {}
    for member in map_ahead(_identified, item.members, threads, threads):
        if isinstance(member, InputError):
            failures.append(str(member))
            continue
        source = member.source
        try:
            if bands := len(settings.bands or ()) or source.bands:
                info = source.info(0)
                if len(settings.bands or ()) > 1:  # the user has called it a photograph
                    info = replace(info, imagery=None)
                models[member.name] = chooser.choose(source.path, bands, info)
            members.append(member)
        except ModelError as error:
            failures.append(str(error))
    # A blank image may be of any kind, so it goes with the first that is not.
    for member in (member for member in members if member.name not in models):
        first = next(iter(models.values()), None)
        models[member.name] = first or chooser.choose(member.source.path, 1, member.source.info(0))
    return replace(item, members=tuple(members), failures=tuple(failures)), models


def _files_in_table(output: Path, name: str) -> set[str]:
    with contextlib.suppress(OutputError):  # a damaged record is reported when it is built upon
        return set(read_record(output / f"{name}_record.json").files)
    return set()


def split_by_imagery(item: Input, models: dict[str, Model], output: Path) -> Iterator[Assignment]:
    """One input for each kind of imagery, named like `NAME_thermal` if there are several.

    A kind whose table already exists under the plain name keeps that name.
    """
    groups: dict[str, list[Member]] = defaultdict(list)
    for member in item.members:
        groups[kind_of_imagery(models[member.name].card)].append(member)
    earlier = _files_in_table(output, item.name) if len(groups) > 1 else set()
    owner = next((k for k, group in groups.items() if any(m.name in earlier for m in group)), None)
    for number, (kind, members) in enumerate(groups.items()):
        is_plain = kind == owner or (
            len(groups) == 1 and not _files_in_table(output, f"{item.name}_{kind}") & set(models)
        )
        part = replace(
            item,
            name=item.name if is_plain else f"{item.name}_{kind}",
            members=tuple(members),
            notes=() if number else item.notes,
        )
        yield part, {member.name: models[member.name] for member in members}

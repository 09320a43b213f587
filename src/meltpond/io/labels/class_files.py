"""A list of classes in a YAML file, such as a labelled set's `classes.yaml`."""

from pathlib import Path
from typing import Any

import yaml

from meltpond.classes import NODATA, SURFACE, ClassScheme
from meltpond.errors import ConfigError, first_line
from meltpond.io.files import require_file, write_text
from meltpond.own_classes import own_scheme

CLASSES_FILE = "classes.yaml"
FORMAT_VERSION = 1


def read_classes(path: Path) -> ClassScheme:
    """Read a list of classes, or the `classes` key of an experiment or a `classes.yaml`."""
    require_file(path)
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise ConfigError(f"{path}: is not valid YAML ({first_line(error)}). Mend it.") from None
    if isinstance(content, dict):
        if str(content.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
            raise ConfigError(f"{path}: written by a newer release. Upgrade meltpond.")
        content = content.get("classes")
    if not isinstance(content, list):
        raise ConfigError(
            f"{path}: holds no list of classes. Write one line for each, such as "
            "`- {name: ridge, counts_as: ice}`."
        )
    try:
        return own_scheme(content)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def classes_of_folder(folder: Path) -> ClassScheme | None:
    """The classes that a labelled set declares, if it does."""
    return read_classes(path) if (path := folder / CLASSES_FILE).is_file() else None


def write_classes(path: Path, scheme: ClassScheme) -> None:
    """Write the file from which `read_classes` restores a scheme."""
    counts_as = {**dict(enumerate(SURFACE.classes)), NODATA: "nothing"}
    entries: list[dict[str, Any]] = [
        {
            "name": name,
            "counts_as": counts_as[scheme.surfaces[code]],
            "colour": f"#{bytes(scheme.colours[code]).hex()}",
            "codes": list(scheme.mask_codes[code]) if scheme.mask_codes else [code],
        }
        for code, name in enumerate(scheme.classes)
    ]
    content = {"format_version": FORMAT_VERSION, "classes": entries}
    write_text(path, yaml.safe_dump(content, sort_keys=False, allow_unicode=True))

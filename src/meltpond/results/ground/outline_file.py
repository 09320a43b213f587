"""`NAME_footprints.geojson`: the frames' outlines, kept so that totals do not need the input."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from meltpond.errors import InputError
from meltpond.io.files import read_json, write_json
from meltpond.results.stored import Outline, StoredFrame

FORMAT_VERSION = 1
_DIGITS = 7  # of a degree: a centimetre

StoredOutlines = dict[tuple[str, int], tuple[Outline | None, float | None]]


def outline_path(table: Path) -> Path:
    return table.with_name(table.stem.removesuffix("_fractions") + "_footprints.geojson")


def _feature(frame: StoredFrame) -> dict[str, Any]:
    outline, geometry = frame.outline, None
    if outline:
        corners = outline.corners.round(_DIGITS).tolist()
        geometry = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
    properties = {
        "source": frame.row.source,
        "frame": frame.row.frame,
        "altitude_m": frame.altitude_m and round(frame.altitude_m, 2),
        "basis": outline and outline.basis,
    }
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_outlines(path: Path, frames: Sequence[StoredFrame], table_sha256: str) -> None:
    """Write the outlines and altitudes, if any frame has one."""
    features = [_feature(f) for f in frames if f.outline or f.altitude_m is not None]
    if features:
        content = {"type": "FeatureCollection", "table_sha256": table_sha256, "features": features}
        write_json(path, FORMAT_VERSION, content, indent=None)


def read_outlines(path: Path, table_sha256: str) -> StoredOutlines | None:
    """Each frame's outline and altitude, by its source and number.

    None if the file is missing, damaged or of an earlier table. The input then gives them again.
    """
    if not path.exists():
        return None
    try:
        content = read_json(path, FORMAT_VERSION)
    except InputError:  # a GIS has saved it again, or it is damaged
        return None
    if content.get("table_sha256") != table_sha256:
        return None
    outlines: StoredOutlines = {}
    try:
        for feature in content["features"]:
            named, outline = feature["properties"], None
            if geometry := feature["geometry"]:
                corners = np.array(geometry["coordinates"][0][:4], float).reshape(4, 2)
                outline = Outline(corners=corners, basis=named["basis"])
            outlines[named["source"], named["frame"]] = (outline, named["altitude_m"])
    except (KeyError, IndexError, TypeError, ValueError):
        return None
    return outlines

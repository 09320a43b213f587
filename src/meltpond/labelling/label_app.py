"""The routes of the labelling page."""

import threading
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal

from fastapi import Body, FastAPI, Query, Response

from meltpond.analysis.frames.edges import edge_map
from meltpond.errors import InputError
from meltpond.labelling.correction.routes import add_correction
from meltpond.labelling.display import to_display
from meltpond.labelling.editor import Editor
from meltpond.labelling.run_lengths import decode_mask_runs, encode_runs
from meltpond.labelling.segment_labels import SegmentLabels
from meltpond.labelling.selection.extraction import Extractor
from meltpond.labelling.server import binary, new_app, photograph_of, picture
from meltpond.labelling.visible import VisibleImages

_SHOWN_COLUMNS = ("time", "confidence", "overlaps", "split")


def _add_frame_list(app: FastAPI, extractor: Extractor, editor: Editor, count: int) -> None:
    extracting = threading.Lock()

    @app.get("/api/frames")
    def frames() -> dict[str, Any]:
        listed = [
            {column: entry.row.get(column, "") for column in _SHOWN_COLUMNS}
            | {"name": entry.name, "status": entry.status, "start": editor.start_of(entry)}
            | {"isOfInput": extractor.origin(entry) is not None}
            for entry in extractor.labels.entries().values()
        ]
        return {"frames": listed, "remaining": len(extractor.remaining())}

    @app.post("/api/frames")
    def more_frames() -> dict[str, Any]:
        with extracting:
            return {"added": extractor.extract(count)}


def _add_masks(app: FastAPI, extractor: Extractor, editor: Editor) -> None:
    @app.get("/api/picture")
    def frame_picture(name: str) -> Response:
        frame = editor.open(name)
        return picture(to_display(frame.image, frame.info.rgb))

    @app.get("/api/mask")
    def mask(name: str) -> Response:
        codes, revision = editor.mask(name)
        status = extractor.labels.entry(name).status
        return binary(encode_runs(codes), {"revision": revision, "status": status})

    @app.put("/api/mask")
    def save_mask(
        name: str,
        bases: str,
        runs: Annotated[bytes, Body(media_type="application/octet-stream")],
        status: Literal["finished", "draft"] | None = None,
    ) -> dict[str, str]:
        codes = decode_mask_runs(runs, editor.open(name).image.shape[1:], extractor.labels.scheme)
        return {"status": extractor.labels.save(name, codes, bases.split(","), status)}

    @app.get("/api/prediction")
    def prediction(name: str) -> Response:
        return binary(encode_runs(editor.open(name).prediction), {})

    @app.get("/api/edges")
    def edges(name: str, level: Annotated[int | None, Query(ge=0, le=255)] = None) -> Response:
        found = edge_map(editor.open(name).image, level)
        return binary(encode_runs(found.is_bright), {"level": found.level})


def _add_segments(app: FastAPI, labels: SegmentLabels, editor: Editor) -> None:
    @app.get("/api/segments")
    def segments(name: str) -> Response:
        segmented = editor.open(name).segmented
        return binary(encode_runs(segmented.numbers), {"labels": segmented.labels})

    @app.get("/api/segment-labels")
    def segment_labels(name: str) -> dict[str, Any]:
        own = [(each.row, each.column, each.label) for each in labels.read() if each.frame == name]
        return {"labelled": own, "counts": labels.counts()}

    @app.put("/api/segment-labels")
    def label_segment(name: str, row: int, column: int, label: str, before: str) -> dict[str, Any]:
        labels.give(name, editor.open(name).segmented, (row, column), label, before)
        return segment_labels(name)

    @app.get("/api/segments.h5")
    def table() -> Response:
        if not labels.read():
            raise InputError("No segment has a label yet. Label some first.")
        return binary(labels.table.read_bytes(), {})


def label_app(extractor: Extractor, count: int, visible: VisibleImages | None) -> FastAPI:
    """`count` is how many frames the page adds when it is asked for more."""
    labels, editor = extractor.labels, Editor(extractor)
    app = new_app("label", labels.folder, labels.scheme)
    _add_frame_list(app, extractor, editor, count)
    _add_masks(app, extractor, editor)
    add_correction(app, editor, labels.scheme)
    _add_segments(app, SegmentLabels(labels.folder), editor)

    @app.get("/api/visible")
    def visible_picture(name: str, turns: int = 0) -> Response:
        # A frame's name in the set may have a number added. `align` knows it by its first name.
        origin = extractor.origin(labels.entry(name)) if visible and visible.is_aligned else None
        known_as = origin.name if origin else PurePosixPath(name).name
        return photograph_of(visible, editor.open(name).info.time, known_as, turns)

    return app

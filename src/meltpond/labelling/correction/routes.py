"""The routes of the smart tool and of the uncertainty overlay."""

from typing import Annotated

import numpy as np
from fastapi import Body, FastAPI, Query, Response
from numpy.typing import NDArray

from meltpond.classes import NODATA, ClassScheme
from meltpond.errors import InputError
from meltpond.labelling.correction.smart_tool import correct
from meltpond.labelling.correction.uncertain_places import uncertain_places, uncertainty
from meltpond.labelling.editor import Editor
from meltpond.labelling.run_lengths import decode_mask_runs, encode_runs
from meltpond.labelling.server import binary

_PIXELS = r"^(\d{1,6},\d{1,6}( |$))*$"  # row,column row,column ...


def _parse_pixels(text: str, shape: tuple[int, ...]) -> NDArray[np.intp]:
    pixels = np.array([pixel.split(",") for pixel in text.split()], np.intp).reshape(-1, 2)
    if (pixels >= shape).any():
        raise InputError("The click lies outside the frame. Reload the page.")
    return pixels


def add_correction(app: FastAPI, editor: Editor, scheme: ClassScheme) -> None:
    @app.post("/api/correction")
    def correction(
        name: str,
        code: int,
        stroke: Annotated[str, Query(pattern=_PIXELS, min_length=1)],
        runs: Annotated[bytes, Body(media_type="application/octet-stream")],
        earlier: Annotated[str, Query(pattern=_PIXELS)] = "",
        reach: Annotated[float, Query(gt=0, le=16)] = 1,
    ) -> Response:
        """The pixels that a stroke would change in the mask that is sent. Nothing is stored."""
        if code not in (*range(len(scheme)), NODATA):
            raise InputError("The set has no such class. Reload the page.")
        frame = editor.open(name)
        mask = decode_mask_runs(runs, frame.image.shape[1:], scheme)
        path, kept = (_parse_pixels(text, mask.shape) for text in (stroke, earlier))
        return binary(encode_runs(correct(frame.evidence, mask, path, code, kept, reach)), {})

    @app.get("/api/uncertainty")
    def uncertainty_map(name: str) -> Response:
        levels = uncertainty(editor.open(name).probabilities())
        return binary(levels.tobytes(), {"places": uncertain_places(levels)})

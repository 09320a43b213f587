"""The routes of the assessment page. None of them tells a pixel's predicted class."""

from dataclasses import asdict
from pathlib import PurePosixPath
from typing import Any

from fastapi import FastAPI, Response

from meltpond.errors import InputError
from meltpond.io.sources import is_image
from meltpond.labelling.assessing.assessment import Assessment
from meltpond.labelling.assessing.pixel_views import Surroundings
from meltpond.labelling.display import to_display
from meltpond.labelling.server import new_app, photograph_of, picture
from meltpond.labelling.visible import VisibleImages


def assess_app(
    assessment: Assessment, surroundings: Surroundings, person: str, visible: VisibleImages | None
) -> FastAPI:
    """`person` is who the page is for, until another name is typed into it."""
    app, pixels = new_app("assess", assessment.folder), assessment.pixels

    @app.get("/api/sample")
    def sample() -> dict[str, Any]:
        return {"pixels": len(pixels), "person": person, "people": assessment.people}

    @app.get("/api/picture")
    def context(place: int) -> Response:
        pixel = assessment.pixel(place)
        image, spot = surroundings.around(pixel)
        frame = assessment.population[pixel.source, pixel.frame]
        caption = pixel.source + ("" if is_image(frame.source.path) else f", frame {pixel.frame}")
        display = to_display(image, frame.info.rgb)
        return picture(display, row=spot.top, column=spot.left, caption=caption)

    @app.get("/api/visible")
    def visible_picture(place: int, turns: int = 0) -> Response:
        pixel = assessment.pixel(place)
        frame = assessment.population[pixel.source, pixel.frame]
        number = "" if is_image(frame.source.path) else f"_f{pixel.frame:04d}"
        name = PurePosixPath(pixel.source).stem + number
        return photograph_of(visible, frame.info.time, name, turns)

    @app.get("/api/answers")
    def answers(person: str) -> dict[int, int]:
        return assessment.answers(person)

    @app.put("/api/answers")
    def answer(person: str, place: int, code: int, before: int | None = None) -> dict[int, int]:
        assessment.answer(person, place, code, before)
        return assessment.answers(person)

    @app.get("/api/summary")
    def summary(person: str) -> dict[str, Any]:
        if len(assessment.answers(person)) < len(pixels):
            raise InputError("The summary would give predictions away. Answer every pixel first.")
        accuracy = assessment.measure()
        assessment.write_summary(accuracy)
        return asdict(accuracy)

    return app

"""A web server for one person on this machine: it answers only its own page."""

import errno
import hashlib
import json
import os
import re
import socket
from collections.abc import Awaitable, Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import jinja2
import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse

from meltpond.classes import NODATA, OCEAN, SURFACE, ClassScheme
from meltpond.errors import ConfigError, MeltpondError, OutputError, first_line
from meltpond.labelling.display import Display
from meltpond.labelling.label_set import ConflictError
from meltpond.labelling.visible import VisibleImages

FIRST_PORT = 8750
_PORTS_TRIED = 20
_LOOPBACK = "127.0.0.1"
_OUR_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # any port, for the sake of `ssh -L`
_MOST_BODY_BYTES = 256 * 2**20
_STATIC = Path(__file__).parent / "static"
_MEDIA = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
# The dark navy of ocean in our files cannot be seen as a thin tint over an image.
_SHOWN_OCEAN = (125, 60, 255)
_LEAST_BRIGHTNESS = 200


def describe_classes(scheme: ClassScheme) -> list[dict[str, Any]]:
    """Each class for a page, in a colour that is bright enough to see. Unsure comes last."""

    def shown(colour: tuple[int, ...]) -> tuple[int, ...]:
        if colour == SURFACE.colours[OCEAN]:
            return _SHOWN_OCEAN
        gain = max(1.0, _LEAST_BRIGHTNESS / max(*colour, 1))
        return tuple(round(max(level, 1) * gain) if gain > 1 else level for level in colour)

    names = {**dict(enumerate(scheme.classes)), NODATA: "unsure"}
    surfaces = dict(enumerate(SURFACE.classes))
    counts_as = {code: surfaces.get(surface) for code, surface in enumerate(scheme.surfaces)}
    return [
        {
            "code": code,
            "name": name,
            "colour": shown(scheme.palette[code]),
            "countsAs": counts_as.get(code),
        }
        for code, name in names.items()
    ]


CLASSES = describe_classes(SURFACE)


def _refusal(status: int, message: object) -> Response:
    text = str(message).encode(errors="replace").decode()
    return JSONResponse({"error": text}, status)


def _objection(request: Request, identity: str) -> Response | None:
    """Another site's page can reach loopback, and can give its own host's name that address."""
    headers, host = request.headers, request.headers.get("host", "")
    if (
        not _OUR_HOST.fullmatch(host)
        or headers.get("origin", f"http://{host}") != f"http://{host}"
        or headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    ):
        return _refusal(403, "Only meltpond's own page is answered. Type its address yourself.")
    is_reading = request.method == "GET"
    if headers.get("meltpond-folder", identity if is_reading else "") != identity:
        return _refusal(403, "The server at this address now has another folder.")
    length = headers.get("content-length", "0" if is_reading else "")
    if not length.isdecimal() or int(length) > _MOST_BODY_BYTES:
        return _refusal(413, "The request is too large, or does not give its length.")
    return None


def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, OSError):
        return _refusal(500, f"{error.filename or 'A file'}: {first_line(error)}.")
    if isinstance(error, ConflictError):
        return _refusal(409, error)
    return _refusal(500 if isinstance(error, OutputError) else 400, error)


def new_app(page: str, folder: Path, scheme: ClassScheme = SURFACE) -> FastAPI:
    """An app that serves a page and its modules, and that writes to `folder`.

    A page names the folder in each request, so that a tab left open cannot write to the next one.
    """
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None)
    identity = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:16]
    modules = {path.name: path for path in _STATIC.iterdir() if path.suffix in _MEDIA}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("meltpond.labelling"), autoescape=True
    )
    html = templates.get_template(f"{page}.html").render(page=page)
    for kind in (MeltpondError, OSError):
        app.add_exception_handler(kind, _explain)

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = _objection(request, identity) or await answer(request)
        response.headers.update(_HEADERS)
        return response

    @app.get("/")
    def front() -> Response:
        return Response(html, media_type="text/html")

    @app.get("/static/{name}")
    def module(name: str) -> Response:
        if name not in modules:
            return _refusal(404, "No such file.")
        return Response(modules[name].read_bytes(), media_type=_MEDIA[modules[name].suffix])

    @app.get("/api/server")
    def server() -> dict[str, Any]:
        name = folder.resolve().name.encode(errors="replace").decode()
        classes = CLASSES if scheme == SURFACE else describe_classes(scheme)
        return {"identity": identity, "folder": name, "classes": classes}

    return app


def binary(data: bytes, facts: Mapping[str, Any]) -> Response:
    headers = {"Meltpond-Facts": json.dumps(facts)}
    return Response(data, media_type="application/octet-stream", headers=headers)


def picture(display: Display, **facts: Any) -> Response:
    return binary(display.levels.tobytes(), display.facts | facts)


def photograph_of(
    visible: VisibleImages | None, time: datetime | None, name: str, quarter_turns: int
) -> Response:
    if found := visible and visible.find(time, name):
        shown = found.display(quarter_turns)
        return picture(shown, name=found.path.name, gap=found.gap_s, isAligned=found.is_aligned)
    facts = {"hasFolder": visible is not None, "hasTime": time is not None}
    return binary(b"", facts | {"isAligned": bool(visible and visible.is_aligned)})


def listen(port: int | None) -> socket.socket:
    """On this port, or the first free one from `FIRST_PORT`, which an open tab will find again."""
    for choice in range(FIRST_PORT, FIRST_PORT + _PORTS_TRIED) if port is None else [port]:
        try:
            return socket.create_server((_LOOPBACK, choice))
        except OSError as error:
            cause = "it is in use" if error.errno == errno.EADDRINUSE else first_line(error)
    raise ConfigError(f"Port {choice}: {cause}. Choose another with --port; 0 takes any free one.")


def address(listener: socket.socket) -> str:
    return f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"


def serve(app: FastAPI, listener: socket.socket) -> None:
    """Until Ctrl-C. Requests that have begun are finished first."""
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        app, log_level="warning", lifespan="off", ws="none", proxy_headers=False
    )
    uvicorn.Server(config).run([listener])

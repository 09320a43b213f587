import contextlib
import json
import os
import queue
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from builders import start
from fastapi.testclient import TestClient


class Visitor(TestClient):
    """Makes the requests that a page would."""

    def __init__(self, app):
        super().__init__(app, base_url="http://127.0.0.1:8750")
        self.headers["Meltpond-Folder"] = self.get("/api/server").json()["identity"]

    def ask(self, route, method="GET", **query):
        return self.request(method, f"/api/{route}", params=query)

    def download(self, route, **query):
        response = self.ask(route, **query)
        assert response.status_code == 200, response.text
        return response.content, json.loads(response.headers["Meltpond-Facts"])

    def array(self, route, name, **query):
        data, facts = self.download(route, name=name, **query)
        _, shown = self.download("picture", name=name)
        values, lengths = np.frombuffer(data, "<u4").reshape(-1, 2).T
        return np.repeat(values, lengths).reshape(shown["height"], shown["width"]), facts

    def save(self, name, mask, bases, **query):
        runs = np.stack([mask.ravel(), np.ones(mask.size)], axis=1).astype("<u4").tobytes()
        query |= {"name": name, "bases": bases}
        headers = {"Content-Type": "application/octet-stream"}
        return self.put("/api/mask", params=query, content=runs, headers=headers)


@pytest.fixture
def visit(cli, monkeypatch):
    """Runs a command that serves a page, in this process, for as long as the block lasts."""

    @contextlib.contextmanager
    def run(*arguments):
        apps, is_over = queue.Queue(), threading.Event()

        def serve(app, _):
            apps.put(app)
            is_over.wait()

        monkeypatch.setattr("meltpond.labelling.server.serve", serve)
        with ThreadPoolExecutor(1) as pool:
            command = pool.submit(cli, *arguments, "--no-browser", "--port", 0)
            command.add_done_callback(lambda _: apps.put(None))
            try:
                app = apps.get()
                assert app, command.result()
                yield (visitor := Visitor(app))
            finally:
                is_over.set()
        visitor.finished = command.result()
        assert visitor.finished.status == 0, visitor.finished

    return run


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts such a command as a process of its own. It has its page's `address` and `port`."""
    monkeypatch.chdir(tmp_path)
    processes = []

    def run(*arguments, port=0):
        processes.append(process := start(*arguments, "--no-browser", "--port", port))
        process.address = process.stdout.readline().strip()
        assert process.address.startswith("http://127.0.0.1:"), process.communicate()
        process.port = process.address.rstrip("/").rpartition(":")[2]
        return process

    yield run
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def browser():
    """A window of Chromium, in which no page may fail, run a file's name or ask the network."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium)
        window = launched.new_context(viewport={"width": 1400, "height": 860})
        faults, requests = [], []
        window.on("weberror", lambda error: faults.append(error.error))
        window.on("request", lambda request: requests.append(request.url))
        window.on(
            "dialog", lambda d: d.accept() if d.type == "beforeunload" else faults.append(d.message)
        )
        yield window
        launched.close()
    assert faults == []
    assert all(url.startswith(("http://127.0.0.1:", "blob:")) for url in requests)

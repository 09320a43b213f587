import http.server
import threading

import pytest

from meltpond.io.files import sha256


@pytest.fixture
def mirror(real_data, tmp_path, monkeypatch):
    """A server on loopback that stands in for the repositories; set `body` to corrupt it."""

    class Handler(http.server.BaseHTTPRequestHandler):
        body = None

        def do_GET(self):
            within = self.path.split("/", 4)[4].replace("training_datasets", "ossp")
            path = real_data / within.replace("data/training", "atwaice").replace(
                "data/", "thesis/"
            )
            self.send_response(404 if self.body == b"" else 200)
            self.end_headers()
            self.wfile.write(path.read_bytes() if self.body is None else self.body)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("MELTPOND_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("MELTPOND_DATA", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield Handler
        server.shutdown()


def test_fetch_downloads_what_list_says_is_missing(cli, mirror, real_data, tmp_path):
    assert cli("data", "list").out.count("(not downloaded)") == 3
    assert cli("data", "fetch").status == 0
    assert cli("data", "list").out.count("(downloaded)") == 3
    name = "atwaice/train_masks.npy"
    assert sha256(tmp_path / "cache" / name) == sha256(real_data / name)


def test_a_download_with_the_wrong_hash_is_discarded(cli, mirror, tmp_path):
    mirror.body = b"<html>Please log in</html>"
    assert cli("data", "fetch", "thesis").is_refusal("SHA-256")
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_failed_download_says_which_file_to_put_where(cli, mirror, tmp_path):
    mirror.body = b""
    where = str(tmp_path / "cache/thesis/ds_np/480_im.npy")
    assert cli("data", "fetch", "thesis").is_refusal(where, "data/ds_np/480_im.npy")

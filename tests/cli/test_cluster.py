import subprocess
import sys

import distributed
import numpy as np
import pytest
import xarray
from builders import (
    free_port,
    read_classes,
    save_image,
    scenes,
    start,
    stretch,
    wait_until,
    write_flight,
)

import meltpond
from meltpond.inference import cluster as cluster_module

pytestmark = pytest.mark.slow
FRAMES = np.tile(scenes(5, (480, 640))[0], (40, 1, 1))


def free_address():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def cluster(tmp_path_factory):
    """A real scheduler and two worker processes on loopback, which nothing restarts."""
    address, elsewhere = free_address(), tmp_path_factory.mktemp("cluster")
    dask = [sys.executable, "-m", "dask"]
    private = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"]
    commands = [["scheduler", "--host", address], worker, worker]
    processes = [
        subprocess.Popen([*dask, *c, *private], cwd=elsewhere, stderr=subprocess.DEVNULL)
        for c in commands
    ]
    try:
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            yield client, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def assert_same_results(first, second):
    for table in first.glob("*.csv"):
        assert table.read_text() == (second / table.name).read_text()
    assert np.array_equal(*(read_classes(folder / "f_classified.nc") for folder in (first, second)))


def test_local_workers_give_identical_results(cli, tmp_path):
    write_flight(tmp_path / "f.nc", FRAMES[:40], depth=16)
    for number in range(3):
        save_image(tmp_path / f"images/{number}.png", stretch(FRAMES[number]))
    (tmp_path / "images/bad.png").write_text("no picture")
    cli("predict", "f.nc", "images", "-o", "alone")
    process = start("predict", "f.nc", "images", "-o", "spread", "--workers", "2")
    assert "bad.png" in process.communicate()[1]
    assert process.returncode == 1
    assert_same_results(tmp_path / "alone", tmp_path / "spread")


def test_a_worker_that_is_killed_midway_loses_nothing(cli, tmp_path, cluster):
    client, worker = cluster
    write_flight(tmp_path / "f.nc", FRAMES, depth=16)
    process = start("predict", "f.nc", "-o", "spread", "--scheduler", client.scheduler.address)
    wait_until(lambda: list(tmp_path.glob("spread/.meltpond/f.frames/[!.]*.zip")), process)
    assert any(client.processing().values())
    worker.kill()
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    cli("predict", "f.nc", "-o", "alone")
    assert_same_results(tmp_path / "alone", tmp_path / "spread")

    lazy = meltpond.segment(xarray.DataArray(FRAMES[:2], dims=("t", "x", "y")).chunk(t=1))
    assert np.array_equal(lazy.compute(), read_classes(tmp_path / "alone/f_classified.nc")[:2])


def test_an_absent_scheduler_is_a_short_message(cli, flight):
    address = free_address()
    assert cli("predict", flight, "-o", "out", "--scheduler", address).is_refusal(address)


@pytest.fixture
def empty_cluster():
    """A scheduler in this process, whose workers would be threads."""
    private = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=0, processes=False, **private) as cluster:
        yield cluster


def test_waiting_for_workers_is_announced(cli, flight, empty_cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "_QUIET_SECONDS", 0.05)
    warnings = []

    def start_one(message, address):
        warnings.append(message % address)
        empty_cluster.scale(1)

    monkeypatch.setattr(cluster_module._log, "warning", start_one)
    address = empty_cluster.scheduler_address
    assert cli("predict", flight, "-o", "out", "--scheduler", address).status == 0
    assert "no workers" in warnings[0]
    assert address in warnings[0]


@pytest.mark.parametrize(("on_workers", "device"), [(True, "cuda"), (False, "cpu")])
def test_the_workers_decide_the_device(empty_cluster, monkeypatch, on_workers, device):
    empty_cluster.scale(1)
    monkeypatch.setattr("meltpond.models.loading.has_usable_gpu", lambda: not on_workers)
    monkeypatch.setattr(cluster_module, "has_usable_gpu", lambda: on_workers)
    with distributed.Client(empty_cluster) as client:
        assert cluster_module.load_for_cluster(client, "tir", None, "auto", "auto").device == device
        forest = cluster_module.load_for_cluster(client, "ossp-summer", None, "auto", "auto")
    assert forest.device == "cpu"


def test_a_slab_with_probabilities_is_split_into_small_tasks(
    cli, flight, empty_cluster, monkeypatch
):
    empty_cluster.scale(1)
    monkeypatch.setattr(cluster_module, "_LARGEST_RESULT_BYTES", 4 * (2 * 3 * 96 * 128))
    sizes, submit = [], distributed.Client.submit

    def counting(client, function, part, **options):
        sizes.append(len(part.indices))
        return submit(client, function, part, **options)

    monkeypatch.setattr(distributed.Client, "submit", counting)
    flags = ["--probabilities", "--scheduler", empty_cluster.scheduler_address]
    assert cli("predict", flight, "-o", "out", *flags).status == 0
    assert sizes == [4, 4, 2]
    assert np.array_equal(read_classes("out/flight_classified.nc"), meltpond.segment(scenes(10)[0]))

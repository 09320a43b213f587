import errno
import resource
import signal
import subprocess

import numpy as np
import pytest
from builders import (
    MELTPOND,
    read_classes,
    read_rows,
    save_image,
    scenes,
    start,
    stretch,
    wait_until,
    write_flight,
)

import meltpond
from meltpond.inference import inputs, work
from meltpond.inference.writing import result_writer as delivery
from meltpond.io.files import exclusive

FRAMES = np.tile(scenes(10)[0], (20, 1, 1))


@pytest.fixture
def classified(monkeypatch):
    """The frames that reach the model from now on."""
    frames, classify = [], work.classify
    monkeypatch.setattr(work, "classify", lambda *a: frames.extend(a[1]) or classify(*a))
    return frames


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_continues_and_gives_identical_masks(cli, tmp_path, classified, stop):
    flight = write_flight(tmp_path / "f.nc", FRAMES, depth=50)
    process = start("predict", flight, "-o", tmp_path / "out", "--tta")
    wait_until(lambda: list(tmp_path.glob("out/.meltpond/f.frames/[!.]*.zip")), process)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert not snapshot(tmp_path / "out")
    assert cli("predict", flight, "-o", "out", "--tta").status == 0
    assert 0 < len(classified) <= 200 - 32
    expected = np.tile(meltpond.segment(FRAMES[:10], tta=True), (20, 1, 1))
    assert np.array_equal(read_classes(tmp_path / "out/f_classified.nc"), expected)


def fail_once(monkeypatch, step):
    module = inputs if step == "write_masks" else delivery
    original = getattr(module, step)

    def full_disk(*_):
        monkeypatch.setattr(module, step, original)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(module, step, full_disk)


@pytest.mark.parametrize("step", ["write_masks", "write_text", "write_record"])
def test_a_full_disk_loses_no_work(cli, flight, tmp_path, monkeypatch, classified, step):
    fail_once(monkeypatch, step)
    assert cli("predict", flight, "-o", "out").is_refusal("No space left")
    assert cli("predict", flight, "-o", "out").status == 0
    assert len(classified) == len(read_rows(tmp_path / "out/flight_fractions.csv")) == 10


def test_a_write_that_the_system_refuses_leaves_no_broken_file(cli, flight, tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    command = [*MELTPOND, "predict", flight, "-o", "out"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit_file_size)
    assert done.returncode == 2
    assert "flight_classified.nc: cannot be written" in done.stderr
    assert not snapshot(tmp_path / "out")
    assert cli("predict", flight, "-o", "out").status == 0


def test_unfinished_work_is_not_reused_if_damaged_or_for_other_settings(
    cli, flight, tmp_path, monkeypatch, classified
):
    for flags in ([], ["--tta"]):
        fail_once(monkeypatch, "write_masks")
        cli("predict", flight, "-o", "out", *flags)
    (block,) = tmp_path.glob("out/.meltpond/flight.frames/*.zip")
    block.write_bytes(block.read_bytes()[:-40])
    assert cli("predict", flight, "-o", "out", "--tta").status == 0
    assert len(classified) == 30


def test_finished_inputs_are_skipped_and_new_files_are_added(cli, tmp_path, classified):
    for number in range(3):
        save_image(tmp_path / f"in/{number}.png", stretch(FRAMES[number]))
        assert cli("predict", "in", "-o", "in/out").status == 0
    assert "Already finished" in cli("predict", "in", "-o", "in/out").out
    assert len(classified) == len(read_rows(tmp_path / "in/out/in_fractions.csv")) == 3


def test_results_are_replaced_only_when_asked(cli, flight, tmp_path, tiny_run):
    cli("predict", flight, "-o", "out")
    before = snapshot(tmp_path / "out")
    assert cli("predict", flight, "-o", "out", "--tta").is_refusal("other settings", "--overwrite")
    assert cli("predict", flight, "-o", "out", "--model", tiny_run).is_refusal("another model")
    write_flight(flight, FRAMES[1:4])
    assert cli("predict", flight, "-o", "out").is_refusal("before flight.nc changed")
    assert snapshot(tmp_path / "out") == before
    assert cli("predict", flight, "-o", "out", "--overwrite").status == 0
    assert len(read_classes(tmp_path / "out/flight_classified.nc")) == 3


def test_overwriting_leaves_no_probabilities_of_the_earlier_run(cli, tmp_path):
    save_image(tmp_path / "a.png", stretch(FRAMES[0]))
    cli("predict", "a.png", "-o", "out", "--probabilities")
    assert "a_probabilities.npy" in snapshot(tmp_path / "out")
    cli("predict", "a.png", "-o", "out", "--tta", "--overwrite")
    assert set(snapshot(tmp_path / "out")) == {
        "a_classified.png",
        "a_fractions.csv",
        "a_record.json",
        "a_summary.json",
    }


@pytest.mark.parametrize("name", ["flight_classified.nc", "flight_fractions.csv"])
def test_a_file_of_the_users_own_is_not_replaced(cli, flight, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert cli("predict", flight, "-o", ".").is_refusal(name, "--overwrite")
    assert (tmp_path / name).read_text() == "mine"


def test_a_second_run_leaves_a_busy_input_alone_and_does_the_others(cli, flight, tmp_path):
    other = write_flight(tmp_path / "other.nc", FRAMES[:2])
    with exclusive(tmp_path / "out/.meltpond/flight.lock", flight):
        done = cli("predict", flight, other, "-o", "out")
    assert done.status == 1
    assert "another meltpond process" in done.err
    assert all(name.startswith("other") for name in snapshot(tmp_path / "out"))

"""The package in `examples/`, used as its author would: each step in a new process."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from builders import MELTPOND, read_rows, start, wait_until

import meltpond

EXAMPLES = Path(__file__).parents[2] / "examples"
CLASSES = ["pond", "ice", "ocean", "ridge", "cloud"]


def run(*arguments):
    return subprocess.run([*MELTPOND, *arguments], capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_it_trains_resumes_exports_and_then_predicts_without_its_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, "examples")
    pip = [sys.executable, "-m", "pip", "--quiet", "install", "--no-build-isolation"]
    subprocess.run([*pip, "--target", "site", "./examples"], check=True)
    paths = [str(tmp_path / "site"), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))
    train = ["train", "--config-dir", "examples/conf", "+experiment=ridges", "hydra.run.dir=run"]
    train += ["trainer.pixels_per_epoch=400000", "cv.final=ensemble", "trainer.threads=1"]

    process = start(*train)
    wait_until(Path("run/fold1/last.ckpt").exists, process)
    process.kill()
    process.communicate()
    assert not Path("run/summary.json").exists()
    finished = run(*train)
    assert finished.returncode == 0, finished.stderr
    timed = [row.split(",")[0] for row in Path("run/fold1/epoch_seconds.csv").read_text().split()]
    assert timed.count("1") == 1  # the first epoch was not trained again
    assert timed[-1] == "6"
    scores = json.loads(Path("run/summary.json").read_text())["test"]
    assert list(scores["iou"]) == CLASSES
    assert scores["miou"] > 0.6
    assert "Ridge" in Path("run/report.html").read_text()

    subprocess.run([sys.executable, "-m", "ridges.reader", "scenes.npy"], check=True)
    predict = ["predict", "scenes.npy", "--model", "run", "-o", "out"]
    refusal = run(*predict)
    assert refusal.returncode == 2
    assert "ridges.network.DilatedNet" in refusal.stderr
    assert "--trust-code" in refusal.stderr
    assert run("export", "run", "--int8", "--trust-code").returncode == 0

    shutil.rmtree("site")
    assert run(*predict).returncode == 0
    assert run("report", "out").returncode == 0
    (table,) = Path("out").glob("*_fractions.csv")
    assert len(read_rows(table)) == 6
    (masks,) = meltpond.open_result("out").to_xarray().filter_by_attrs(flag_meanings=bool).values()
    assert masks.flag_meanings.split()[:5] == CLASSES
    assert np.mean(masks == CLASSES.index("cloud")) == pytest.approx(0.08, abs=0.02)

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from builders import TINY

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_wheel_trains_and_predicts_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for name in ("src", "conf"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("*.egg-info"))
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("meltpond-*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", site, wheel], check=True)

    # With -S no .pth file is read, so the editable install cannot fill a gap in the wheel.
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    for arguments in (
        ["demo", "-o", "demo"],
        ["train", *TINY, "hydra.run.dir=run"],
        ["predict", "demo/synthetic_flight.nc", "--frames", ":2", "--model", "run", "-o", "out"],
    ):
        command = [sys.executable, "-S", "-m", "meltpond", *arguments]
        subprocess.run(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": path}, check=True)
    assert (tmp_path / "out/synthetic_flight_fractions.csv").exists()
    assert sum(path.stat().st_size for path in site.glob("meltpond/models/shipped/*/*")) < 40e6

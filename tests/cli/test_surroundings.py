"""Awkward paths, names and machines give the results that plain ones do."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import torch
from builders import (
    MELTPOND,
    TINY,
    photograph,
    read_classes,
    read_mask,
    read_rows,
    save_image,
    save_photograph,
    scenes,
    stretch,
    write_flight,
    write_mapped_flight,
    write_raster,
)

AWKWARD = "Flug 9, [neu] (2) é #1 50%"
FRAMES = scenes(3)[0]


def files(folder):
    return sorted(path.relative_to(folder) for path in Path(folder).rglob("*"))


def write_inputs(folder):
    save_image(folder / "a.png", stretch(FRAMES[0]))
    write_raster(folder / "b.tif", FRAMES[:1])
    write_flight(folder / "c.nc", FRAMES)
    np.save(folder / "d.npy", FRAMES)
    return folder


def test_an_awkward_folder_gives_the_same_masks_and_is_not_written_to(cli):
    for name in ("plain", AWKWARD):
        before = files(write_inputs(Path(name)))
        assert cli("predict", name, "-o", f"{name} out").status == 0
        assert cli("report", f"{name} out").status == 0
        assert cli("data", "extract", name, "-o", f"{name} set").status == 0
        assert files(name) == before
    readers = {"a.png": read_mask, "b.tif": read_mask, "c.nc": read_classes, "d.npy": np.load}
    for name, read in readers.items():
        plain, awkward = (
            read(Path(f"{folder} out", name.replace(".", "_classified.")))
            for folder in ("plain", AWKWARD)
        )
        np.testing.assert_array_equal(awkward, plain)


def test_maps_ponds_and_comparisons_take_awkward_paths(cli):
    Path(AWKWARD).mkdir()
    flight = write_mapped_flight(Path(AWKWARD, f"{AWKWARD}.nc"), scenes(1)[1][0])
    stem = Path(AWKWARD, "out", AWKWARD)
    for command in (
        ("predict", flight, "-o", stem.parent),
        ("map", stem.parent, "-o", f"{stem}.tif"),
        ("ponds", f"{stem}.tif", "-o", f"{stem}.gpkg"),
        ("compare", f"{stem}_fractions.csv", f"{stem}_classified.nc", "-o", stem),
    ):
        # The frames are made from class codes, so a model may find them unfamiliar.
        finished = cli(*command, *["--include-flagged"] * (command[0] in ("map", "compare")))
        assert finished.status == 0, finished.err
    assert len(read_rows(stem / "pairs.csv")) == 2


def test_names_stay_text_in_every_table_and_page(cli):
    for name, frame in zip(("=1+1", "<script>x", "@A1"), FRAMES, strict=True):
        save_image(Path(f"=in/{name}.png"), stretch(frame))
    for command in (
        ("predict", "=in", "-o", "out"),
        ("report", "out"),
        ("compare", "out", "out", "-o", "compared"),
        ("ponds", "out", "-o", "ponds.gpkg"),
        ("data", "extract", "=in", "-o", "set"),
        ("study", "coarsen", "=in", "--factors", "1,2", "-o", "studies"),
    ):
        finished = cli(*command)
        assert finished.status == 0, finished.err
    tables, pages = list(Path().rglob("*.csv")), list(Path().rglob("*.html"))
    cells = {cell for table in tables for row in read_rows(table) for cell in row.values()}
    assert "'=1+1.png" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    assert "&lt;script&gt;x" in Path("out/report.html").read_text()
    assert not [page for page in pages if "<script>x" in page.read_text()]
    assert cli("evaluate", "set", "--unfinished").status == 0


@pytest.mark.slow
def test_no_home_folder_is_needed(tmp_path):
    (tmp_path / "file").touch()
    kept = {key: value for key, value in os.environ.items() if not key.startswith(("XDG", "MELT"))}
    homeless = {**kept, "HOME": str(tmp_path / "file/home")}  # not even root can make it
    save_photograph(tmp_path / "photo.png", photograph()[0])
    for command in (
        ["demo"],
        ["predict", "photo.png", "-o", "out", "--model", "ossp"],
        ["train", *TINY, "cv.folds=0", "hydra.run.dir=run"],
        ["export", "run"],
    ):
        finished = subprocess.run(
            [*MELTPOND, *command], cwd=tmp_path, env=homeless, capture_output=True, text=True
        )
        assert finished.returncode == 0, finished.stderr


@pytest.mark.parametrize(
    "error",
    [torch.OutOfMemoryError("CUDA out of memory."), RuntimeError("MPS backend out of memory")],
)
def test_a_device_that_runs_out_of_memory_says_what_to_lower(cli, flight, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(torch.nn.Conv2d, "forward", fail)
    assert cli("train", *TINY).is_refusal("out of memory", "patches.batch_size")
    predicted = cli("predict", flight, "-o", "out", "--backend", "torch")
    assert predicted.is_refusal("out of memory", "--tile")
    assert not list(Path("out").glob("flight_*"))


def test_commands_for_ponds_refuse_a_result_of_ice_charts(cli):
    shutil.copytree(Path(__file__).parents[1] / "stored/v1", ".", dirs_exist_ok=True)
    result = Path("results/pixel_network")
    for given in (result, *result.glob("*_classified.png"), *result.glob("*.csv")):
        for command in (
            ("report", given),
            ("compare", given, given, "-o", "compared"),
            ("ponds", given, "-o", "ponds.gpkg"),
            ("study", "season", given, "-o", "studies"),
            ("assess", "P1-2016091817.jpg", given, "--summary"),
        ):
            assert cli(*command).is_refusal("ice-chart")

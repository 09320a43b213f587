"""`predict` with a user's own network and classes."""

from pathlib import Path

import pytest
from builders import TINY, read_rows, scenes, write_raster

from meltpond.io import windows
from meltpond.io.images import reader as images
from meltpond.models import loading


@pytest.mark.slow
def test_a_large_mosaic_is_classified_by_trusted_code_into_own_classes(cli, monkeypatch):
    own = [
        *(each for each in TINY if not each.startswith("model.")),
        "+model.network={_target_:training.own_parts.Net}",
        "classes=[{name:water,counts_as:ocean,codes:[0,2]},{name:floe,counts_as:ice,codes:[1]}]",
    ]
    assert cli("train", *own, "cv.folds=2", "hydra.run.dir=run").status == 0
    loading._runtime.cache_clear()  # as in a new process
    monkeypatch.setattr(windows, "SIDE", 128)
    monkeypatch.setattr(images, "LARGEST_WHOLE_PIXELS", 128**2)
    command = ["predict", write_raster("a.tif", scenes(1, (200, 300))[0]), "--model", "run"]
    assert cli(*command, "-o", "out").is_refusal("--trust-code")
    assert cli(*command, "-o", "out", "--trust-code").status == 0
    (row,) = read_rows(Path("out/a_fractions.csv"))
    assert row["polarity"]
    assert float(row["share_water"]) + float(row["share_floe"]) == pytest.approx(1)
    assert row["sic"] == row["share_floe"]

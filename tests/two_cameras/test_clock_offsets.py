import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from meltpond.analysis.statistics.lags import Series, score_lags


def wandering(rng, count):
    """Fractions with the autocorrelation of overlapping frames."""
    return 0.25 + 0.02 * lfilter([1], [1, -0.9], rng.normal(size=count))


def write_table(name, mpf, first_s):
    """A result's table alone, with a row every second."""
    lines = ["frame,source,time,lat,lon,pond,ice,ocean,nodata,mpf,sic,confidence,flags,polarity"]
    for number, pond in enumerate(np.round(1000 * mpf).astype(int)):
        time = datetime(2022, 7, 18, 15) + timedelta(seconds=first_s + number)
        cells = f"{pond},{1000 - pond},0,0,{pond / 1000},1,0.9,,"
        lines.append(f"{number},{name}.nc,{time.isoformat()}Z,,,{cells}")
    Path(f"{name}_fractions.csv").write_text("\n".join(lines))
    return f"{name}_fractions.csv"


@pytest.mark.parametrize("ahead_s", [7, -140, 7203])
def test_tables_without_masks_give_the_offset_even_across_time_zones(cli, ahead_s):
    rng = np.random.default_rng(0)
    mpf = wandering(rng, 60)
    tables = write_table("a", mpf, 0), write_table("b", mpf + rng.normal(0.03, 0.005, 60), ahead_s)
    assert cli("compare", *tables, "-o", "c", "--offset", "auto").status == 0
    found = json.loads(Path("c/comparison.json").read_text())
    assert (found["offset_s"], found["pairs"]) == (-ahead_s, 60)


def test_a_poor_correlation_names_the_offset_and_unrelated_tables_get_none(cli):
    rng = np.random.default_rng(1)
    mpf = wandering(rng, 60)
    first = write_table("a", mpf, 0)
    assert "about -17 s" in cli("compare", first, write_table("b", mpf, 17), "-o", "c").err
    other = write_table("b", wandering(rng, 60), 0)
    assert cli("compare", first, other, "-o", "d", "--offset", "auto").is_refusal("no clock offset")


def test_unrelated_or_periodic_series_have_no_clear_offset():
    rng, seconds = np.random.default_rng(2), np.arange(80.0)
    for _ in range(15):
        first, second = (Series(seconds, wandering(rng, 80)[:, None]) for _ in range(2))
        assert score_lags(first, second, reach_s=40).clear_s is None
    wave = Series(seconds, np.sin(seconds / 2)[:, None])
    assert score_lags(wave, wave, reach_s=40).clear_s is None

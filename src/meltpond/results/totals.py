"""Fractions over many frames, with their confidence intervals."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meltpond.analysis.fractions import PixelCounts, pool
from meltpond.analysis.statistics.uncertainty import Estimate, pooled_ratio
from meltpond.results.fraction_table import FrameRow


@dataclass(frozen=True)
class Totals:
    """Pixels pooled over `counted` of the `frames`, and how many frames have each flag."""

    counts: PixelCounts
    frames: int
    counted: int
    flags: dict[str, int]
    warm_ice: int
    mpf: Estimate
    sic: Estimate


def class_counts(rows: Sequence[FrameRow]) -> NDArray[np.float64]:
    """The pixels of pond, ice and ocean, as (class, frame)."""
    return np.array([(row.pond, row.ice, row.ocean) for row in rows], float).reshape(-1, 3).T


def totals(rows: Sequence[FrameRow], include_flagged: bool = False) -> Totals:
    """Pool the pixels of many frames. Ground that several frames show counts in each of them.

    For totals in which it counts once, use `summarise_result`.

    Args:
        rows: The frames in the order in which they were taken, as `read_result` gives them.
        include_flagged: Count flagged frames too.

    Returns:
        The pixel counts, and `mpf` and `sic` with their 95 % intervals.
    """
    counted = [row for row in rows if include_flagged or not row.flags]
    pond, ice, ocean = class_counts(counted)
    return Totals(
        pool(PixelCounts(row.pond, row.ice, row.ocean, row.nodata) for row in counted),
        frames=len(rows),
        counted=len(counted),
        flags=dict(Counter(flag for row in rows for flag in row.flags)),
        warm_ice=sum(row.polarity == "warm-ice" for row in rows),
        mpf=pooled_ratio(pond, (pond + ice) * (not any(row.chart for row in rows))),
        sic=pooled_ratio(pond + ice, pond + ice + ocean),
    )

"""The follow-up study's published fractions, and runs' out-of-fold ones, against the same labels.

python scripts/follow_up_error.py TRACKS runs/tir_shipped runs/tir_large

TRACKS is a folder with the files `*_flight9_fraction.csv` and `*_flight16_fraction.csv` of
github.com/marlens123/tir_melt_pond_segmentation.
"""

import argparse
import csv
from pathlib import Path

import numpy as np

from meltpond.analysis.scores import FrameScore
from meltpond.results.runs import SCORES_FILE, read_run_file

# The rows of the labelled frames in each flight's track, inferred from the author's notebook.
_THESIS_ROWS = (2416, 2380, 2424, 2468, 2476, 2708, 3700, 3884)
ROWS = {
    "flight9": {f"thesis_train_{number}": row for number, row in enumerate(_THESIS_ROWS)}
    | {"atwaice_8": 4568, "atwaice_9": 1104},
    "flight16": {"atwaice_1": 100, "atwaice_2": 256, "atwaice_3": 64},
}


def published_fractions(tracks: Path) -> dict[str, tuple[float, float]]:
    """The MPF and the ice concentration of each labelled frame whose row is known."""
    fractions = {}
    for flight, rows in ROWS.items():
        (path,) = tracks.glob(f"*_{flight}_fraction.csv")
        table = list(csv.DictReader(path.read_text().splitlines()))
        fractions |= {n: (float(table[i]["mpf"]), float(table[i]["sif"])) for n, i in rows.items()}
    return fractions


def print_errors(name: str, predicted: np.ndarray, true: np.ndarray) -> None:
    error, slope = predicted - true, np.polyfit(true[:, 0], predicted[:, 0], 1)[0]
    (mpf, sic), (mpf_bias, sic_bias) = np.abs(error).mean(axis=0), error.mean(axis=0)
    print(
        f"{name:<24} MPF error {mpf:.3f} (bias {mpf_bias:+.3f}), slope {slope:.2f}, "
        f"SIC error {sic:.3f} (bias {sic_bias:+.3f}), {len(true)} frames"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracks", type=Path)
    parser.add_argument("runs", type=Path, nargs="+", help="runs on the set `published`")
    arguments = parser.parse_args()
    published = published_fractions(arguments.tracks)
    for run in arguments.runs:
        files = run.glob(f"fold*/{SCORES_FILE}")
        scores = {s["name"]: FrameScore(**s) for f in files for s in read_run_file(f)["frames"]}
        same = [scores[name] for name in published]
        true = np.array([(score.true_mpf, score.true_sic) for score in same])
        print_errors(run.name, np.array([(s.predicted_mpf, s.predicted_sic) for s in same]), true)
    print_errors("the follow-up study", np.array(list(published.values())), true)


if __name__ == "__main__":
    main()

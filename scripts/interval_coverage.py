"""How often the 95 % interval of a flight's MPF covers the truth, on simulated flights.

python scripts/interval_coverage.py [--flights 1000]
"""

import argparse

import numpy as np
from scipy.signal import lfilter

from meltpond.analysis.ground.weights import overlap_weights
from meltpond.analysis.statistics.uncertainty import pooled_ratio, weighted_ratio

TRUE_MPF = 0.15
VIEWS = 6  # each spot is in this many frames
# Frames, and the lag-1 autocorrelation of the ground.
CASES = ((26, 0.0), (100, 0.0), (300, 0.5), (1400, 0.9), (1400, 0.97), (5000, 0.99), (1400, 0.995))


def simulate(rng: np.random.Generator, frames: int, likeness: float) -> tuple[np.ndarray, ...]:
    """The pond and the floe area of each frame. The ground's MPF is log-normal."""
    noise = rng.normal(0, np.sqrt(1 - likeness**2), (2, frames + VIEWS - 1))
    start = likeness * rng.normal(size=(2, 1))
    cover, ponding = lfilter([1], [1, -likeness], noise, zi=start)[0]
    floes = 1 / (1 + np.exp(-1 - cover))
    ponds = floes * TRUE_MPF * np.exp(ponding / 2 - 1 / 8)
    return tuple(np.convolve(area, np.ones(VIEWS), "valid") for area in (ponds, floes))


def coverage(frames: int, likeness: float, flights: int) -> tuple[float, float, float]:
    """Of our interval, and of one that takes frames for independent; and the effective frames."""
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(flights):
        ponds, floes = simulate(rng, frames, likeness)
        found = pooled_ratio(ponds, floes)
        naive = 1.96 * np.std(ponds - found.value * floes) / floes.mean() / np.sqrt(frames)
        covers = (found.low <= TRUE_MPF <= found.high, abs(found.value - TRUE_MPF) <= naive)
        outcomes.append((*covers, found.effective_frames))
    ours, naive, effective = np.transpose(outcomes)
    return ours.mean(), naive.mean(), np.median(effective)


def coverage_by_ground(frames: int, likeness: float, flights: int, hover: int) -> float:
    """Of the headline's interval, if `hover` more frames show the ground of the middle one."""
    places = np.sort(np.r_[np.arange(frames), np.full(hover, frames // 2)])
    frame = np.array([[0, 0], [8, 0], [8, VIEWS], [0, VIEWS]])
    weights = overlap_weights(frame + places[:, None, None] * np.array([0, 1.0]))
    rng, covered = np.random.default_rng(0), 0
    for _ in range(flights):
        ponds, floes = simulate(rng, frames, likeness)
        found = weighted_ratio(ponds[places], floes[places], weights, weights.sum())
        covered += found.low <= TRUE_MPF <= found.high
    return covered / flights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=1000)
    flights = parser.parse_args().flights
    print("frames  lag 1  effective  by ground  with a hover  pooled  if independent")
    for frames, likeness in CASES:
        pooled, naive, effective = coverage(frames, likeness, flights)
        straight, hovering = (coverage_by_ground(frames, likeness, flights, n) for n in (0, frames))
        print(
            f"{frames:<8}{likeness:<7}{effective:<11.0f}{straight:<11.1%}{hovering:<14.1%}"
            f"{pooled:<8.1%}{naive:.1%}"
        )


if __name__ == "__main__":
    main()

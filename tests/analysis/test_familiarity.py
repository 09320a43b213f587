import pytest

from meltpond.analysis.calibration import fit_calibration
from meltpond.analysis.scores import FrameScore


def familiar(*sureness):
    frames = [FrameScore("", [], [], [[100.0], [90.0], [100 * each]]) for each in sureness]
    return fit_calibration(frames).familiar


def test_one_failed_frame_does_not_lower_the_limit_of_familiar_frames():
    assert familiar(0.92, 0.94, 0.95, 0.96) == pytest.approx(0.82)
    assert familiar(0.92, 0.94, 0.95, 0.96, 0.44) == pytest.approx(0.82)


def test_frames_that_vary_widely_are_all_familiar():
    assert familiar(0.5, 0.6, 0.7, 0.8, 0.9) == pytest.approx(0.4)

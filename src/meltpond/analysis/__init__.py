"""Arrays to numbers: fractions, scores, calibration, and the quality of a frame."""

"""Arrays to numbers: fractions, scores, calibration, statistics and geometry."""

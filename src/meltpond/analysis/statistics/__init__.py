"""Confidence intervals, sample sizes, and agreement between results."""

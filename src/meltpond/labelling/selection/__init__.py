"""Choosing the frames of an input that are most worth labelling."""

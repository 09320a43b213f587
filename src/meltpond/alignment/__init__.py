"""Aligning thermal frames with the photographs that were taken with them."""

"""Measures of single frames: quality, sharpness, edges and similarity."""

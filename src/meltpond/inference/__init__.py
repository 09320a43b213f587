"""Applying a segmenter: to a frame, to whole flights, to a labelled set, and on a cluster."""
